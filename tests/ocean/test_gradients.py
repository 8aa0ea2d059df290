import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxwave import Flume, Waves, pierson_moskowitz, simulate

pytestmark = pytest.mark.usefixtures("x64", "unoptimised")

SETTINGS = {
    "bathymetry": [(0, 8), (200, 8), (350, 2.5), (500, 2.5)],
    "dx": 2.5,
    "gauges": [200, 300, 380],
    "wavemaker": 130,
    "sponges": (80, 80),
    "precision": "float64",
}
COMPONENTS = 26
GENTLE = {
    "hs": np.array(0.3),
    "tp": np.array(10.0),
    "depth": Flume(**SETTINGS).depth,
    "manning": np.array(0.02),
    "amplitude": np.ones(COMPONENTS),
    "phase": np.zeros(COMPONENTS),
}


def run(inputs):
    sea = pierson_moskowitz(inputs["hs"], inputs["tp"], duration=200)
    waves = Waves(sea.frequency, sea.amplitude * inputs["amplitude"], sea.phase + inputs["phase"])
    flume = Flume(**SETTINGS, manning=inputs["manning"]).with_depth(inputs["depth"])
    return simulate(waves, flume, duration=120, fields_every=1)


def loss_and_breaking(inputs):
    result = run(inputs)
    loss = jnp.mean((result.elevation - 0.1 * np.sin(0.6 * result.time)[:, None]) ** 2)
    return loss, result.fields.eddy_viscosity.max()


evaluate = jax.jit(loss_and_breaking)
gradient = jax.jit(jax.grad(loss_and_breaking, has_aux=True))


@pytest.mark.parametrize("name", GENTLE)
def test_the_gradient_matches_central_differences(name):
    slopes, breaking = gradient(GENTLE)
    assert breaking == 0
    direction = np.random.default_rng(0).normal(size=GENTLE[name].shape)
    step = 1e-7  # longer ones cross the kinks of the limiter
    above, below = (
        evaluate(GENTLE | {name: np.array(GENTLE[name] + change * direction)})[0]
        for change in (step, -step)
    )
    expected = (above - below) / (2 * step)
    assert np.vdot(slopes[name], direction) == pytest.approx(float(expected), rel=1e-4)


def test_the_gradient_at_still_water_is_that_of_the_smallest_waves():
    still, faint = (gradient(GENTLE | {"hs": np.array(hs)})[0] for hs in (0.0, 1e-6))
    assert all(np.isfinite(slope).all() for slope in still.values())
    assert still["hs"] == pytest.approx(float(faint["hs"]), rel=0.01)


def test_forward_and_reverse_mode_agree_through_breaking():
    stormy = GENTLE | {"hs": np.array(3.5), "tp": np.array(12.0)}
    slopes, breaking = gradient(stormy)
    assert breaking > 0.1
    assert all(np.isfinite(slope).all() for slope in slopes.values())
    forward = jax.jit(lambda at: jax.jvp(loss_and_breaking, (at,), (at,), has_aux=True)[1])(stormy)
    assert forward == pytest.approx(sum(np.vdot(slopes[key], stormy[key]) for key in stormy), 1e-8)


def test_without_the_limiter_long_steps_see_the_same_slope():
    flume = Flume(**SETTINGS, limiter=False)
    record = jax.jit(lambda hs: simulate(pierson_moskowitz(hs, 10.0), flume, duration=120))
    long, short = (
        (record(0.3 + d).elevation - record(0.3 - d).elevation) / d for d in (3e-4, 1e-7)
    )
    assert np.linalg.norm(long - short) < 1e-4 * np.linalg.norm(short)


def variance(hs, flume):
    return simulate(pierson_moskowitz(hs, 12.0), flume).elevation.var()


def test_reverse_mode_keeps_one_state_per_sample():
    _, pull_back = jax.eval_shape(lambda *inputs: jax.vjp(variance, *inputs), 2.0, Flume())
    kept = sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(pull_back))
    assert 7200 * 800 * 4 < kept < 0.2e9


@pytest.mark.parametrize(
    "function", [variance, jax.grad(variance, (0, 1))], ids=["run", "gradient"]
)
def test_it_lowers_for_cuda(function):
    batched = jax.jit(jax.vmap(function, (0, None)))
    text = jax.export.export(batched, platforms=["cuda"])(np.ones(4), Flume()).mlir_module()
    assert not re.findall(r"custom_call|infeed|outfeed|stablehlo\.(?:send|recv)", text)
    products = re.findall(r"stablehlo\.(?:dot|convolution).*", text)
    assert products
    assert all("precision = [HIGHEST, HIGHEST]" in line for line in products)
