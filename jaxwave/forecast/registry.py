"""The names that ``model`` can take."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from jaxwave.errors import JaxwaveError

if TYPE_CHECKING:
    from jaxwave.forecast.network import Network

Builder = Callable[[np.random.Generator, int], "Network"]

PAPER_CODES = tuple(f"{number:04b}" for number in range(16))
BASELINES = ("ar", "persistence", "zero")
BUILT_IN = (*PAPER_CODES, *BASELINES, "auto")

registered: dict[str, Builder] = {}


def register_network(name: str, build: Builder) -> None:
    """Make ``name`` a valid model. ``build(rng, gauges)`` draws one instance of a ``Network``."""
    if name in (*BUILT_IN, "paper", "default") or not re.fullmatch(r"[A-Za-z][\w-]{0,39}", name):
        raise JaxwaveError(
            f'a network cannot be called "{name}": choose a name that is not built in, of up to '
            "40 letters, digits, - and _, starting with a letter."
        )
    registered[name] = build


def model_names() -> tuple[str, ...]:
    return (*BUILT_IN, *registered)
