"""Linear random seas with known properties, for the tests of this package."""

import numpy as np


def sea(samples, rate_hz, tp=10.0, hm0=2.0, seed=0):
    """A Pierson-Moskowitz sea with exactly this Hm0."""
    frequency = np.fft.rfftfreq(samples, 1 / rate_hz)[1:] * tp
    amplitude = np.sqrt(frequency**-5 * np.exp(-1.25 * frequency**-4))
    phase = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(frequency))
    surface = np.fft.irfft(np.append(0, amplitude * np.exp(1j * phase)), samples)
    return surface * hm0 / (4 * surface.std())
