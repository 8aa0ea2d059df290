"""Ten million samples through a fading readout, while the sea swings between two states.

Run with ``python -m benchmarks.endurance [MODEL]``. After each visit to a sea, the error is
compared with that of a fresh forecaster which has seen only that visit.
"""

import sys

import numpy as np

import jaxwave

SAMPLES = 10_000_000
SCORED = 2000
LEAD_S = 5


def error(live, samples):
    live.push(samples[:-SCORED])
    errors = []
    for start in range(len(samples) - SCORED, len(samples), 20):
        forecast = live.forecast(LEAD_S)
        errors.append(forecast.predicted + forecast.level - samples[start : start + LEAD_S])
        live.push(samples[start : start + 20])
    return np.sqrt(np.mean(np.square(errors))) / samples.std()


def main(model="1110"):
    seas = [
        np.array(jaxwave.simulate(jaxwave.pierson_moskowitz(*state)).elevation[600:, -1], float)
        for state in ((1, 8), (3, 14))
    ]
    cycle, rng = np.concatenate(seas), np.random.default_rng(0)
    for fading in ({"window": 2000}, {"forgetting": 0.999}):
        live = jaxwave.Forecaster(1, model, work_rate_hz=1, **fading)
        for checkpoint in (2 * len(cycle), SAMPLES):
            while live.samples < checkpoint:
                live.push(cycle + 0.002 * rng.standard_normal(len(cycle)))
            for name, sea in zip(("(1 m, 8 s)", "(3 m, 14 s)"), seas, strict=True):
                fresh = error(jaxwave.Forecaster(1, model, work_rate_hz=1, **fading), sea)
                own = error(live, sea)
                print(f"{fading} {live.samples:>10,} {name:12} nrms {own:.3f}, {own / fresh:.3f}x")


if __name__ == "__main__":
    main(*sys.argv[1:])
