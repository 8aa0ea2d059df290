"""Synthetic records for tests that need no flume."""

import numpy as np

from jaxwave import Record


def sea(samples, *, hs=1.0, tp=10.0, rate_hz=1.0, seed=0, noise=0.01, delays_s=(0,)):
    """A skewed Pierson-Moskowitz sea, [samples, gauges]; each gauge sees it ``delay`` early."""
    rng = np.random.default_rng(seed)
    frequency = np.fft.rfftfreq(samples, 1 / rate_hz)
    relative = np.maximum(frequency * tp, 0.3)
    amplitude = relative**-2.5 * np.exp(-0.625 * relative**-4) * (relative < 1.8)
    phase = rng.random(len(frequency))[:, None] + np.outer(frequency, delays_s)
    linear = np.fft.irfft(amplitude[:, None] * np.exp(2j * np.pi * phase), samples, axis=0)
    linear /= linear.std()
    return hs / 4 * (linear + 0.15 * (linear**2 - 1) + noise * rng.standard_normal(linear.shape))


def record(samples, *, rate_hz=1.0, **options):
    elevation = sea(samples, rate_hz=rate_hz, **options)
    return Record(elevation, rate_hz, tuple("abcdef"[: elevation.shape[1]]))


def write_record(path, samples=1300, **options):
    elevation = sea(samples, **options)
    time = np.arange(samples) / options.get("rate_hz", 1.0)
    names = ["eta"] if elevation.shape[1] == 1 else list("abcdef"[: elevation.shape[1]])
    header = ",".join(["time_s", *names])
    np.savetxt(path, np.column_stack([time, elevation]), "%.6f", ",", header=header, comments="")
    return path
