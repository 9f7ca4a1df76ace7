"""A sign that a run is going wrong, which becomes one of its warnings."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

LOST_ENERGY = 1e-8  # of the initial integral of p dV, where only rounding should lose any

# Puts the time and the place of an interior cell into words.
Where = Callable[[tuple[int, ...]], str]


class Finding(NamedTuple):
    """A sign of a wrong answer. `size` ranks those of one kind; `text` has place and remedy.

    `cell` is an index into the interior, and `value` the figure to report, if that is not `size`.
    """

    size: float
    text: str
    cell: tuple[int, ...] | None = None
    value: float | None = None


def largest(values: np.ndarray) -> tuple[int, ...]:
    """Return the index of the largest value."""
    return tuple(map(int, np.unravel_index(np.argmax(values), values.shape)))
