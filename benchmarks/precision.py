"""float32 against float64 on the sweep of Figure 5, whose float64 rows are in results/.

Run with ``python -m benchmarks.precision [MODEL...]``.
"""

import sys

import jaxwave

SETTING = ["model", "record", "alpha", "rho", "beta", "seed"]


def main(models):
    overrides = {"model": models, "precision": "float32"}
    single = jaxwave.run_sweep("sweeps/figure5.toml", overrides=overrides, progress=False)
    both = single.merge(jaxwave.load_results("results/figure5"), on=SETTING, suffixes=("32", "64"))
    for model, rows in both.groupby("model"):
        medians = rows.groupby("record")[["nrms32", "nrms64"]].median()
        good = rows[rows["nrms64"] < 1.5]
        print(
            f"{model}: medians differ by up to "
            f"{(medians['nrms32'] / medians['nrms64'] - 1).abs().max():.2%}; of {len(good)} runs "
            f"with nrms under 1.5 in float64, {(good['status32'] != 'ok').sum()} diverge, and the "
            f"worst is off by {(good['nrms32'] / good['nrms64'] - 1).abs().max():.1%}"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["1110", "1111"])
