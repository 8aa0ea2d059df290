import numpy as np
import pytest

from jaxwave import JaxwaveError, Record, wave_statistics
from tests.records.seas import sea


@pytest.mark.parametrize(("rate_hz", "period"), [(1.28, 13.3), (50, 0.77)])
def test_a_stokes_wave(rate_hz, period):
    phase = 2 * np.pi * np.arange(20_000) / rate_hz / period
    elevation = 5 + np.cos(phase) + 0.2 * np.cos(2 * phase)
    variance = (1 + 0.2**2) / 2
    expected = 4 * variance**0.5, period, 0.75 * 0.2 / variance**1.5, 5
    assert wave_statistics(Record(elevation[:, None], rate_hz)) == pytest.approx(expected, rel=3e-3)


def test_tide_and_gaps_are_left_out():
    time = np.arange(100_000) / 2.5
    elevation = sea(len(time), 2.5, tp=9, hm0=0.5) + 3 * np.sin(time / 7116)
    elevation[30_000:45_000] = elevation[::97] = np.nan
    statistics = wave_statistics(Record(elevation[:, None], 2.5))
    assert statistics.hm0 == pytest.approx(0.5, rel=0.02)
    assert statistics.tp == pytest.approx(9, rel=0.06)


def test_gauges_without_waves():
    record = Record(np.tile([0.1, np.nan], (50, 1)), 1, ("still", "dead"))
    np.testing.assert_allclose(wave_statistics(record), [0, np.nan, np.nan, 0.1])
    assert np.isnan(wave_statistics(record, gauge="dead")).all()
    with pytest.raises(JaxwaveError, match="still, dead"):
        wave_statistics(record, gauge=2)
