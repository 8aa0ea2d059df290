"""Compiling dominates the time here, so tests share flumes and durations where they can."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import numpy_flume
from jaxwave import Flume, JaxwaveError, pierson_moskowitz, simulate
from validation import slope

REPEAT = 600
BASIN = Flume(
    bathymetry=[(0, 6), (90, 2), (200, 4)], dx=2, gauges=[0, 101], sponges=(0, 0), manning=0.03
)


def in_basin(elevation, flume=BASIN, **options):
    return simulate(
        None, flume, duration=40, fields_every=3, initial_elevation=elevation, **options
    )


def test_a_breaking_sea_equals_the_plain_numpy_solver(x64):
    waves = pierson_moskowitz(6.5, 18, seed=1)
    run = simulate(waves, Flume(precision="float64"), duration=330, fields_every=1)
    assert run.fields.eddy_viscosity.max() > 1
    expected = numpy_flume.simulate(waves.frequency, waves.amplitude, waves.phase, 330)
    np.testing.assert_allclose(run.elevation, expected, atol=1e-7)


@pytest.mark.parametrize(("hs", "tp"), [(0.5, 8), (2, 12), (4, 11), (4, 20)])
def test_the_toe_sees_the_nominal_height(hs, tp):
    assert slope.hm0(slope.gauge_records(hs, tp, REPEAT))[0] == pytest.approx(hs, rel=0.03)


def test_the_limiter_lets_a_short_small_sea_reach_the_last_gauge():
    assert slope.hm0(slope.gauge_records(0.5, 8, REPEAT))[-1] >= 0.44


def test_the_adaptive_step_agrees_with_the_fixed_one():
    fixed, adaptive = (slope.gauge_records(2, 12, REPEAT, adaptive=on) for on in (False, True))
    assert not np.array_equal(fixed, adaptive)
    np.testing.assert_allclose(slope.hm0(adaptive), slope.hm0(fixed), rtol=0.01)


@pytest.mark.parametrize(("level", "tolerance"), [(0.0, 0.0), (0.3, 1e-5)])
def test_still_water_over_a_slope_stays_still(level, tolerance):
    fields = in_basin(np.full(100, level)).fields
    assert np.abs(fields.elevation - np.float32(level)).max() <= tolerance
    assert np.abs(fields.velocity).max() <= tolerance


@given(st.floats(0, 200), st.floats(-0.5, 2.5), st.floats(10, 40))
def test_mass_is_conserved(centre, height, width):
    hump = height * np.exp(-(((BASIN.x - centre) / width) ** 2))
    mass = np.asarray(in_basin(hump).fields.elevation, float).mean(axis=1)
    np.testing.assert_allclose(mass, hump.mean(), atol=1e-6)


def test_fields_hold_a_whole_snapshot():
    hump, current = np.exp(-((BASIN.x / 30) ** 2)), 0.2 * np.sin(np.pi * BASIN.x / 200)
    run = in_basin(hump, initial_velocity=current)
    fields = run.fields
    np.testing.assert_array_equal(fields.time, np.arange(0, 40, 3))
    np.testing.assert_allclose(fields.depth, np.interp(fields.x, [0, 90, 200], [6, 2, 4]), 1e-6)
    np.testing.assert_allclose(fields.velocity[0], current, atol=1e-6)
    np.testing.assert_allclose(fields.elevation[:, 50], run.elevation[::3, 1], atol=1e-6)
    assert fields.eddy_viscosity.shape == (14, 100)
    assert run.to_record().gauges == ("eta_0", "eta_101")


def test_x64_mode_does_not_change_a_float32_run():
    hump = np.exp(-((BASIN.x / 30) ** 2))
    with jax.enable_x64(True):
        wide = in_basin(hump).elevation
    assert wide.dtype == np.float32
    np.testing.assert_array_equal(wide, in_basin(hump).elevation)


def test_a_dry_bed_is_reported_with_place_and_time():
    drain = 5 * np.tanh((BASIN.x - 90) / 5) * np.sin(np.pi * BASIN.x / 200)
    flume = BASIN.with_depth([1, 0.05, 1])
    run = in_basin(np.zeros(100), flume, initial_velocity=drain, throw=False)
    assert run.status == 1
    assert abs(run.failure_x - 90) < 10
    assert 0 < run.failure_time < 40
    np.testing.assert_array_equal(np.isnan(run.elevation[:, 0]), run.time >= run.failure_time)
    with pytest.raises(JaxwaveError, match=r"ran dry at x = \d+ m, t = .* s: lower the waves"):
        run.to_record()


def test_a_broken_courant_limit_names_the_cure():
    with pytest.raises(JaxwaveError, match=r"Courant .* t = 0 s: shorten time_step"):
        in_basin(np.zeros(100), BASIN.with_depth([6, 2, 40]))


def test_one_failure_leaves_the_rest_of_a_batch_alone(unoptimised):
    hump = np.exp(-((BASIN.x / 30) ** 2))
    runs = jax.jit(jax.vmap(in_basin))(np.array([hump, np.where(BASIN.x == 51, np.nan, hump)]))
    np.testing.assert_allclose(runs.elevation[0], in_basin(hump).elevation, atol=1e-5)
    with pytest.raises(JaxwaveError, match="blew up at x = 51 m, t = 0 s in run 1 of the batch"):
        runs.raise_if_failed()
