"""Small tools for checking the keys of a fluid."""

import reprlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from vleflow._errors import InputError
from vleflow._input.text import closest
from vleflow._input.units import to_si


class _KeyedError(InputError):
    """Each line of the message is `dotted.key: cause`."""


class Faults:
    """Collects the faults of several keys, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    @contextmanager
    def under(self, key: object) -> Iterator[None]:
        """Note an InputError as a fault of `key`, and go on after the block."""
        try:
            yield
        except InputError as error:
            joint = "." if isinstance(error, _KeyedError) else ": "
            self.lines += [f"{key}{joint}{line}" for line in str(error).splitlines()]

    def raise_any(self) -> None:
        """Raise one InputError with a line for each fault so far."""
        if self.lines:
            raise _KeyedError("\n".join(self.lines))


@contextmanager
def under(key: object) -> Iterator[None]:
    """Put the key in front of the message of any InputError."""
    faults = Faults()
    with faults.under(key):
        yield
    faults.raise_any()


def choose(text: Any, choices: Sequence[str], what: str) -> str:
    """The one of `choices` that `text` spells, in any letter case."""
    lowered = {choice.lower(): choice for choice in choices}
    spelling = str(text).strip().lower()
    if spelling in lowered:
        return lowered[spelling]
    close = closest(spelling, choices)
    advice = f"did you mean {close[0]}?" if close else f"choose from {', '.join(choices)}"
    raise InputError(f"unknown {what} {reprlib.repr(text)}: {advice}")


def bounded(value: Any, unit: str, low: float, high: float) -> float:
    """A quantity in SI units that lies between two bounds."""
    number = to_si(value, unit)
    if not low <= number <= high:
        limits = f"{low:g} and {high:g} {unit}".strip()
        hint = f" (a bare number is in {unit})" if unit and not isinstance(value, str) else ""
        raise InputError(f"must be between {limits}, not {number:g}{hint}")
    return number


def is_list(value: Any) -> bool:
    """Whether a value is a list, a tuple or an array with an axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def positive_array(name: str, value: Any, or_zero: bool = False) -> np.ndarray:
    """Numbers that are all finite and positive. An error names the first that is not."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers in SI units, not {reprlib.repr(value)}") from None
    bad = ~np.isfinite(array) | (array < 0 if or_zero else array <= 0)
    if bad.any():
        index = np.argwhere(bad)[0].tolist()
        need = "zero or more" if or_zero else "positive"
        raise InputError(
            f"{name}{index or ''} must be finite and {need}, not {array[tuple(index)]:g}"
        )
    return array
