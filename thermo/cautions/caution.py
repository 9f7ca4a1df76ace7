"""One thing that a fluid may have to warn of."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from vleflow.thermo.state import State


class Caution(NamedTuple):
    """`find` takes an array of states with one axis, and gives the warning, or nothing."""

    topic: str  # for `warn_once`
    below: Callable[[float], float]  # K, of the highest pressure: warmer states never call for it
    find: Callable[["State"], str]
