import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxwave import medians
from jaxwave.analysis.intervals import median_interval
from tests.analysis.tables import runs


@given(st.lists(st.floats(0, 1e308) | st.just(np.inf), min_size=1, max_size=30))
def test_the_interval_holds_the_median_and_is_never_nan(errors):
    at = np.arange(len(errors))
    median, low, high = median_interval(np.array(errors), [at % 3, at // 3])
    assert min(errors) / 2 * 2 <= low <= median <= high
    assert median == pytest.approx(4 * np.median(np.array(errors) / 4))


def test_one_factor_gives_the_ordinary_bootstrap():
    errors = np.random.default_rng(1).normal(size=400)
    expected = stats.bootstrap([errors], np.median, method="percentile", rng=0).confidence_interval
    _, low, high = median_interval(errors, [np.arange(400)])
    assert (low, high) == pytest.approx(expected, abs=0.1 * (expected.high - expected.low))


def test_crossed_effects_are_covered_where_independent_runs_would_not_be():
    rng = np.random.default_rng(0)
    sea, setting = np.divmod(np.arange(15 * 15), 15)
    covered = np.zeros(2)
    for _ in range(200):
        errors = rng.normal(size=15)[sea] + rng.normal(size=15)[setting] + rng.normal(size=225) / 2
        for at, levels in enumerate([[sea, setting], [np.arange(225)]]):
            _, low, high = median_interval(errors, levels)
            covered[at] += (low <= 0 <= high) / 200
    assert 0.9 <= covered[0] < 0.995
    assert covered[1] < 0.6


def test_seas_that_share_their_phases_are_not_taken_as_independent():
    seas = [(hs, 10.0) for hs in np.arange(1, 31) / 10]
    table = runs(["ar"], lambda run: 0.7 + run["phase_seed"] / 10, seas=seas, phase_seeds=range(3))
    assert medians(table).loc[0, ["low", "nrms", "high"]].tolist() == pytest.approx([0.7, 0.8, 0.9])


def test_the_order_of_the_rows_does_not_matter():
    rng = np.random.default_rng(0)
    table = runs(["0001", "1111"], lambda run: rng.random(), alpha=[0.1, 0.5, 0.9], seed=[0, 1])
    pd.testing.assert_frame_equal(medians(table), medians(table.sample(frac=1, random_state=0)))
