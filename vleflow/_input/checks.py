"""Checks input values, and collects their faults by key."""

import reprlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from vleflow._errors import InputError
from vleflow._input.text import closest
from vleflow._input.units import to_si

# The parts of a key, such as ("species", 0, "Tc"), and what is wrong there.
Fault = tuple[tuple[Any, ...], str]


def faults_of(error: InputError) -> list[Fault]:
    """Return an error's faults by key. An error that `Faults` did not raise has no key."""
    return getattr(error, "_faults", None) or [((), line) for line in str(error).splitlines()]


class Faults:
    """Collects the faults of several keys, so that the user sees them all at once."""

    def __init__(self) -> None:
        self._found: list[Fault] = []

    @contextmanager
    def under(self, *path: object) -> Iterator[None]:
        """Note an InputError in a `with` block as a fault of the key `path`, and carry on."""
        try:
            yield
        except InputError as error:
            self._found += [((*path, *inner), cause) for inner, cause in faults_of(error)]

    def raise_any(self) -> None:
        """Raise one InputError with a line `dotted.key: cause` for each fault so far."""
        if self._found:
            lines = (f"{'.'.join(map(str, path))}: {cause}" for path, cause in self._found)
            error = InputError("\n".join(lines))
            vars(error)["_faults"] = self._found
            raise error


@contextmanager
def under(*path: object) -> Iterator[None]:
    """Put the key in front of the message of any InputError."""
    faults = Faults()
    with faults.under(*path):
        yield
    faults.raise_any()


def choose(text: Any, choices: Sequence[str], what: str) -> str:
    """Return the one of `choices` that `text` spells, in any letter case."""
    lowered = {choice.lower(): choice for choice in choices}
    spelling = str(text).strip().lower()
    if spelling in lowered:
        return lowered[spelling]
    close = closest(spelling, choices)
    advice = f"did you mean {close}?" if close else f"choose from {', '.join(choices)}"
    raise InputError(f"unknown {what} {reprlib.repr(text)}: {advice}")


def bounded(value: Any, unit: str, low: float, high: float) -> float:
    """Convert a quantity to SI units, and check that it lies between two bounds."""
    number = to_si(value, unit)
    if not low <= number <= high:
        limits = f"{low:g} and {high:g} {unit}".strip()
        hint = f" (a bare number is in {unit})" if unit and not isinstance(value, str) else ""
        raise InputError(f"must be between {limits}, not {number:g}{hint}")
    return number


def is_list(value: Any) -> bool:
    """Return whether a value is a list, a tuple or an array with at least one axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def positive_array(name: str, value: Any, or_zero: bool = False) -> np.ndarray:
    """Return an array of finite, positive numbers, or raise an error for the first that is not."""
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
