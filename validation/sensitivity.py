"""How far a derivative can be trusted as a sea steepens and breaks, in the paper's flume."""

from typing import NamedTuple

import jax
import numpy as np

import jaxwave

DURATION = 1800  # s
CHANGE = 0.01  # of Hs, either way


class Sensitivity(NamedTuple):
    """Arrays are (samples, gauges); the two slopes are ∂η/∂Hs."""

    elevation: np.ndarray
    derivative: np.ndarray
    difference: np.ndarray
    first_breaking_s: float

    def error(self, window: int) -> np.ndarray:
        """The rms error of the derivative in each window, over the rms of the difference."""
        shape = (-1, window, self.elevation.shape[1])
        miss, size = (
            np.sqrt((slope**2).reshape(shape).mean(axis=1))
            for slope in (self.derivative - self.difference, self.difference)
        )
        return np.divide(miss, size, out=np.full_like(miss, np.nan), where=size > 1e-3)

    def height_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """∂Hm0/∂Hs at each gauge over the whole run, by the derivative and by the difference."""
        centred = self.elevation - self.elevation.mean(axis=0)
        by_derivative, by_difference = (
            4 * (centred * slope).mean(axis=0) / centred.std(axis=0)
            for slope in (self.derivative, self.difference)
        )
        return by_derivative, by_difference


@jax.jit
def _run_with_slope(hs: float, tp: float, flume: jaxwave.Flume) -> tuple:
    def run(hs: float) -> tuple:
        waves = jaxwave.pierson_moskowitz(hs, tp)
        result = jaxwave.simulate(waves, flume, duration=DURATION, fields_every=1)
        return result.elevation, result.fields

    return jax.jvp(run, (hs,), (1.0,), has_aux=True)


def sensitivity(hs: float, tp: float, *, limiter: bool) -> Sensitivity:
    flume = jaxwave.Flume(precision="float64", limiter=limiter)
    with jax.enable_x64(True):
        (elevation, derivative, fields), above, below = jax.device_get(
            [_run_with_slope(hs * (1 + change), tp, flume) for change in (0, CHANGE, -CHANGE)]
        )
    breaking = fields.time[fields.eddy_viscosity.any(axis=1)]
    onset = breaking[0] if len(breaking) else np.nan
    return Sensitivity(elevation, derivative, (above[0] - below[0]) / (2 * CHANGE * hs), onset)
