"""Values over the whole grid that are worked out a part at a time, so that no rank holds them."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from vleflow._errors import FlashError

Part = tuple[slice, slice]  # rows and columns

_BAND = 65536  # cells that are looked at together


@dataclass(frozen=True, eq=False)
class Computed:
    """Stands for an array of the grid's `shape`. Two slices give that part of it."""

    shape: tuple[int, int]
    compute: Callable[[Part], np.ndarray]
    ndim: ClassVar[int] = 2

    def __getitem__(self, part: Part) -> np.ndarray:
        return self.compute(part)

    @cached_property
    def checksum(self) -> str:
        """See `checksum`."""
        return _digest(self)


def combine(function: Callable[..., Any], *values: Any) -> Any:
    """A cell-by-cell `function` of numbers and arrays. It is `Computed` if one of them is."""
    shape = next((value.shape for value in values if isinstance(value, Computed)), None)
    if shape is None:
        return function(*values)
    spread = [
        np.broadcast_to(value, shape) if isinstance(value, np.ndarray) else value
        for value in values
    ]
    return Computed(
        shape, lambda part: function(*(each[part] if np.ndim(each) else each for each in spread))
    )


def bands(value: Any) -> Iterator[tuple[int, np.ndarray]]:
    """A number, an array or a `Computed` in whole rows, each time with the first row's number."""
    if not isinstance(value, Computed):
        yield 0, np.asarray(value)
        return
    rows = max(_BAND // value.shape[1], 1)
    for first in range(0, value.shape[0], rows):
        try:
            band = value[first : first + rows, :]
        except FlashError as error:
            last = min(first + rows, value.shape[0]) - 1
            raise FlashError(f"in rows {first} to {last}, numbered from 0 here: {error}") from None
        yield first, band


def extremes(value: Any) -> list[tuple[float, list[int]]]:
    """The lowest and the highest value, each with its first index. A NaN counts as both."""
    found = []
    for first, band in bands(value):
        for place in (band.argmin(), band.argmax()):
            index = [int(i) for i in np.unravel_index(place, band.shape)]
            found.append((float(band.flat[place]), [first + i for i in index[:1]] + index[1:]))
    numbers = np.array([number for number, _ in found])
    return [found[numbers.argmin()], found[numbers.argmax()]]


def checksum(value: Any) -> str:
    """The SHA-256 of the values as little-endian doubles, in C order."""
    return value.checksum if isinstance(value, Computed) else _digest(value)


def _digest(value: Any) -> str:
    digest = hashlib.sha256()
    for _, band in bands(value):
        digest.update(np.ascontiguousarray(band, "<f8").data)
    return digest.hexdigest()
