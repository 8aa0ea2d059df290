"""Find a hidden sandbar from gauge records, by gradient descent through the flume.

    python examples/recover_sandbar.py [FIGURE.png]

The observations come from a grid twice as fine as the one that is fitted, over a smooth bar that
the fitted corners cannot match exactly, and carry noise. The incident waves are known.
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import optax
from matplotlib.figure import Figure

import jaxwave

LENGTH = 800  # m
GAUGES = np.arange(200.0, 681.0, 30.0)  # m
CORNERS = np.arange(200.0, 681.0, 15.0)  # m; the depths at the inner ones are the unknowns
DURATION = 240  # s
NOISE = 0.01  # m
TYPICAL_BEND = 0.2  # m from corner to corner; a weak prior, against zigzags that no gauge can see
ITERATIONS = 20

WAVES = jaxwave.pierson_moskowitz(0.5, 10.0, duration=DURATION, band_hz=(0.05, 0.2))


def plain_slope(x):
    return np.interp(x, [200, 680], [10, 5])


def hidden_bed(x):
    return plain_slope(x) - 1.5 * np.exp(-(((x - 460) / 50) ** 2))


def flume(corners, depth, **settings):
    x = np.concatenate([[0], corners, [LENGTH]])
    bathymetry = np.column_stack([x, depth(x)])
    return jaxwave.Flume(
        bathymetry=bathymetry, gauges=GAUGES, wavemaker=140, sponges=(90, 90), **settings
    )


def observe():
    truth = flume(np.arange(2.0, LENGTH, 2.0), hidden_bed, dx=1.0)
    elevation = jaxwave.simulate(WAVES, truth, duration=DURATION).elevation
    return elevation + np.random.default_rng(0).normal(0, NOISE, elevation.shape)


def recover(observed):
    """The fitted flume, and the loss at each iteration."""
    start = flume(CORNERS, plain_slope, dx=2.0, limiter=False)  # smooth, so quick to descend

    def raised_by(bar):
        return start.with_depth(start.depth - jnp.pad(bar, 2))

    @jax.jit
    def loss(bar):
        """χ² per observation: near 1 when only the noise is left."""
        elevation = jaxwave.simulate(WAVES, raised_by(bar), duration=DURATION).elevation
        errors, bends = (elevation - observed) / NOISE, jnp.diff(jnp.pad(bar, 2), 2) / TYPICAL_BEND
        return (jnp.sum(errors**2) + jnp.sum(bends**2)) / errors.size

    optimiser = optax.lbfgs(memory_size=30)

    @jax.jit
    def step(bar, state):
        value, gradient = optax.value_and_grad_from_state(loss)(bar, state=state)
        updates, state = optimiser.update(
            gradient, state, bar, value=value, grad=gradient, value_fn=loss
        )
        return optax.apply_updates(bar, updates), state, value

    bar = jnp.zeros(len(CORNERS) - 2)
    state, losses = optimiser.init(bar), []
    for _ in range(ITERATIONS):
        bar, state, value = step(bar, state)
        losses.append(float(value))
    return raised_by(bar), losses


def draw(x, fitted, losses, path):
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    bed, descent = figure.subplots(1, 2, width_ratios=[2, 1])
    bed.plot(x, -plain_slope(x), ":", color="gray", label="start")
    bed.plot(x, -hidden_bed(x), color="black", label="hidden")
    bed.plot(x, -fitted, "--", color="#D55E00", label="recovered")
    bed.plot(GAUGES, np.full(len(GAUGES), -4.5), "v", color="#0072B2", label="gauges")
    bed.set(xlabel="x (m)", ylabel="bed level (m)")
    bed.legend(loc="lower right")
    descent.semilogy(losses, color="#D55E00", label="fit")
    descent.axhline(1, linestyle=":", color="gray", label="noise alone")
    descent.set(xlabel="iteration", ylabel="χ² per observation")
    descent.legend()
    figure.savefig(path, dpi=130)


def main():
    result, losses = recover(observe())
    x = np.linspace(CORNERS[0], CORNERS[-1], 481)
    fitted = np.interp(x, CORNERS, result.depth[1:-1])
    before, after = (np.sqrt(np.mean((d - hidden_bed(x)) ** 2)) for d in (plain_slope(x), fitted))
    print(f"χ² per observation: {losses[0]:.2f} -> {losses[-1]:.2f}")
    print(f"rms depth error: {before:.3f} m -> {after:.3f} m, cut {before / after:.0f} times")
    if len(sys.argv) > 1:
        draw(x, fitted, losses, sys.argv[1])


if __name__ == "__main__":
    main()
