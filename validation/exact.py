"""Cases with a known answer: dispersion, convergence, a dam break and the sponges."""

import warnings
from typing import Any

import numpy as np

import jaxwave
from validation import theory


def basin(length: float, depth: float, **settings: Any) -> jaxwave.Flume:
    """A flat flume between two walls, without friction."""
    defaults = {"bathymetry": [(0, depth), (length, depth)], "gauges": [0], "manning": 0}
    return jaxwave.Flume(**defaults | settings, sponges=(0, 0))


def phase_speed(dx: float = 5.0) -> tuple[np.ndarray, np.ndarray]:
    """kh up to π, and the speed over √(gh) of small standing waves in 30 m of water."""
    depth, length = 30.0, 600.0
    flume = basin(length, depth, dx=dx)
    k = np.arange(1, 21) * np.pi / length
    modes = np.cos(np.outer(flume.x, k))
    run = jaxwave.simulate(
        None, flume, duration=100, initial_elevation=1e-4 * modes.sum(axis=1), fields_every=1
    )
    omega = []
    for series in (np.asarray(run.fields.elevation, float) @ modes).T:
        # Prony's method: a damped sinusoid obeys a two-term recurrence.
        weights = np.linalg.lstsq(np.column_stack([series[1:-1], series[:-2]]), series[2:])[0]
        omega.append(np.abs(np.angle(np.roots([1, *-weights])[0])))
    return k * depth, np.array(omega) / k / np.sqrt(theory.G * depth)


def convergence(cell_sizes: tuple[float, ...]) -> tuple[np.ndarray, float]:
    """The rms change in metres from each grid to the next, half as coarse, and the fitted order.

    A 1 m hump spreads over a slope from 12 m to 8 m; the time step shrinks with the cells.
    """
    records = []
    for dx in cell_sizes:
        flume = basin(
            800,
            10,
            bathymetry=[(0, 12), (800, 8)],
            dx=dx,
            time_step=dx / 32,
            gauges=[250, 400, 550],
            breaking=False,
        )
        hump = np.exp(-(((flume.x - 400) / 40) ** 2))
        run = jaxwave.simulate(None, flume, duration=25, initial_elevation=hump)
        records.append(np.asarray(run.elevation))
    changes = np.sqrt((np.diff(records, axis=0) ** 2).mean(axis=(1, 2)))
    return changes, np.polyfit(np.log(cell_sizes[:-1]), np.log(changes), 1)[0]


def dam_break() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x, and the computed and exact depth 6 s after 2 m of water is let into 0.5 m."""
    upstream, downstream, dam, time = 2.0, 0.5, 50.0, 6
    flume = basin(100, downstream, dx=0.25, dispersion=False, breaking=False, time_step=0.02)
    step = np.where(flume.x < dam, upstream - downstream, 0)
    run = jaxwave.simulate(None, flume, duration=time + 1, initial_elevation=step, fields_every=1)
    exact = theory.dam_break_depth((flume.x - dam) / time, upstream, downstream)
    return flume.x, downstream + np.asarray(run.fields.elevation[time]), exact


def sponge_reflection(depth: float, sponge: float = 250.0) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies across the paper's band, and the share of the amplitude that comes back.

    The paper's grid over a flat bed. The two directions are told apart by the sign of their
    wavenumber, over the last four wavelengths before the sponge.
    """
    repeat, end = 180, 3750
    flume = jaxwave.Flume(sponges=(250, sponge), manning=0).with_depth(np.full(4, depth))
    frequency = np.arange(6, 30) / repeat
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, len(frequency))
    waves = jaxwave.Waves(frequency, np.full(len(frequency), 1e-5), phase)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "these waves repeat")
        run = jaxwave.simulate(waves, flume, duration=8 * repeat, fields_every=2)
    time, elevation = (
        np.asarray(a)[-repeat // 2 :] for a in (run.fields.time, run.fields.elevation)
    )
    profiles = np.exp(2j * np.pi * np.outer(frequency, time)) @ elevation
    phases = np.outer(theory.airy_wavenumber(2 * np.pi * frequency, depth), flume.x - end)
    taper = np.sin(np.clip(-phases / 8, 0, np.pi)) ** 4
    incident, reflected = (
        np.abs((taper * profiles * np.exp(sign * 1j * phases)).sum(axis=1)) for sign in (-1, 1)
    )
    return frequency, reflected / incident
