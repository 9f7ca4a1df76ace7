"""Defines one check of a fluid's states that may lead to a warning."""

from collections.abc import Callable
from typing import NamedTuple

from vleflow.thermo.state import State


class WarningCheck(NamedTuple):
    """A check of states. `find` takes a 1D array of them, and returns a warning or ""."""

    topic: str  # for `warn_once`
    below: Callable[[float], float]  # K, of the highest pressure: warmer states never call for it
    find: Callable[[State], str]
