"""The surface elevation at one or more gauges."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float


@dataclass(frozen=True, eq=False)
class Record:
    """Evenly sampled elevation in metres, one column per gauge, with NaN where data is missing."""

    elevation: Float[np.ndarray, "samples gauges"]
    rate_hz: float
    gauges: tuple[str, ...] = ("eta",)
    name: str = "record"
    start_s: float = 0.0
