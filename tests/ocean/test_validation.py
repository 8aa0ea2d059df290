"""Quick versions of ``python -m validation``."""

import numpy as np
import pytest

from jaxwave import JaxwaveWarning
from validation import exact, laboratory, slope, theory


def test_phase_speed_follows_nwogu_up_to_deep_water(unoptimised):
    kh, speed = exact.phase_speed()
    assert kh[-1] == pytest.approx(np.pi)
    np.testing.assert_allclose(speed, theory.nwogu_speed(kh), rtol=0.01)


def test_the_scheme_converges_at_second_order(unoptimised):
    assert exact.convergence((4, 2, 1))[1] == pytest.approx(2, abs=0.2)


def test_a_dam_break_follows_stokers_solution(unoptimised):
    _, computed, expected = exact.dam_break()
    assert np.abs(computed - expected).mean() < 0.002


@pytest.mark.parametrize("depth", [30, 5])
def test_sponges_reflect_little(depth):
    assert exact.sponge_reflection(depth)[1].max() < 0.03


def test_small_waves_shoal_as_linear_theory_says():
    long_sea, short_sea = slope.shoaling(12), slope.shoaling(8)
    np.testing.assert_allclose(long_sea.computed, long_sea.airy, rtol=0.03)
    # Near kh = π the equations themselves leave Airy's theory; the solver must follow them.
    np.testing.assert_allclose(short_sea.computed, short_sea.nwogu, rtol=0.01)


def test_harmonics_over_dingemans_bar(measured_data):
    measured, computed = laboratory.dingemans(measured_data)
    assert np.abs(computed - measured)[:, :4].max() < 0.15 * laboratory.DINGEMANS_AMPLITUDE


def test_breaking_on_mase_and_kirbys_beach(measured_data):
    with pytest.warns(JaxwaveWarning, match="kh = π"):
        records = laboratory.mase_kirby(measured_data, duration=200)
    deep_enough = laboratory.MASE_KIRBY_DEPTHS >= 0.1
    assert np.abs(laboratory.height_error(records)[deep_enough]).max() < 0.1
    assert np.abs(laboratory.skewness_error(records)[deep_enough]).max() < 0.2
