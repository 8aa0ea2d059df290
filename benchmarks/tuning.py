"""Gradient tuning against the paper's 125-point grid, at equal compute, on unseen phases.

Run with ``python -m benchmarks.tuning``. Both methods see one sea of phase seed 1000, learn on its
first half and are scored on its second. Their choices then meet phase seeds 1 to 3.
"""

import time

import jaxwave
from jaxwave.forecast.differentiable import TUNABLE

GRID = dict.fromkeys(("alpha", "rho", "beta"), (0.1, 0.3, 0.5, 0.7, 0.9))
STATE = [[1, 10]]
TRAINING = {"seas": {"states": STATE, "seed": 1000}, "grid": {"train_s": 6000}}
UNSEEN = {"seas": {"states": STATE, "seed": [1, 2, 3]}}
QUIETLY = {"workers": 1, "progress": False}
CASES = {
    "1111": {"model": "1111"},
    "0001": {"model": "0001"},
    "0001 direct": {"model": "0001", "readout": "direct"},
}


def cpu_seconds(work, *arguments, **options):
    start = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - start, result


def unseen_nrms(case, row):
    overrides = case | {key: row[key] for key in TUNABLE}
    return jaxwave.run_sweep(UNSEEN, overrides=overrides, **QUIETLY)["nrms"].mean()


def main():
    for name, case in CASES.items():
        halves = case | GRID | {"train_s": 3000, "score_s": 3000}
        jaxwave.run_sweep(TRAINING, overrides=halves, **QUIETLY)  # compiles
        budget, table = cpu_seconds(jaxwave.run_sweep, TRAINING, overrides=halves, **QUIETLY)
        print(
            f"{name}: grid, {budget:.1f} s: {unseen_nrms(case, table.loc[table.nrms.idxmin()]):.3f}"
        )

        def tune(steps, starts, case=case):
            return cpu_seconds(jaxwave.tune, TRAINING, overrides=case, starts=starts, steps=steps)

        for starts, steps in ((1, None), (4, 25)):
            tune(1, starts)  # compiles
            overhead = tune(1, starts)[0]
            steps = steps or max(int(budget / ((tune(6, starts)[0] - overhead) / 5)), 1)
            seconds, tuned = tune(steps, starts)
            spent = (seconds - overhead) * steps / max(steps - 1, 1)
            nrms = unseen_nrms(case, tuned.iloc[0])
            print(
                f"{name}: {starts} start(s), {steps} steps, {spent:.1f} s: {nrms:.3f}", flush=True
            )


if __name__ == "__main__":
    main()
