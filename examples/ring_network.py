"""A network of one's own: a simple cycle reservoir. Sweep it with examples/ring_network.toml."""

import jax.numpy as jnp

import jaxwave

UNITS = 50


def init(rng, gauges):
    return {"inputs": rng.choice([-0.1, 0.1], (gauges, UNITS)), "bias": rng.uniform(-1, 1, UNITS)}


def step(weights, state, window, knobs):
    drive = knobs.input_scale * window @ weights["inputs"] + knobs.beta * weights["bias"]
    return (1 - knobs.alpha) * state + jnp.tanh(knobs.rho * jnp.roll(state, 1) + drive)


jaxwave.register_network("ring", init=init, step=step, units=UNITS)
