"""Values over the whole grid that are worked out a part at a time, so that no rank holds them."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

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


def combine(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a `function` by cell. That gives an array only if the values hold one as large."""
    shape = np.broadcast_shapes(*map(np.shape, values))
    lazy = any(isinstance(value, Computed) for value in values)
    if not lazy and (len(shape) < 2 or 1 in shape or shape in map(np.shape, values)):
        return function(*values)
    return Computed(
        (shape[0], shape[1]),
        lambda part: function(*(part_of(value, shape, part) for value in values)),
    )


def part_of(value: Any, shape: tuple[int, ...], part: tuple[slice, ...]) -> Any:
    """Return the `part` of a value that is spread over `shape`. A number stays one."""
    if not np.ndim(value):
        return value
    spread: Any = value if isinstance(value, Computed) else np.broadcast_to(value, shape)
    return spread[part]


def bands(value: Any) -> Iterator[tuple[int, np.ndarray]]:
    """Yield a number, an array or a `Computed` in whole rows, each with its first row's number."""
    if not isinstance(value, Computed):
        yield 0, np.asarray(value)
        return
    rows = max(_BAND // value.shape[1], 1)
    for first in range(0, value.shape[0], rows):
        yield first, value[first : first + rows, :]


def extremes(value: Any) -> list[tuple[float, list[int]]]:
    """Return the lowest and the highest value, each with its first index. A NaN counts as both."""
    found = []
    for first, band in bands(value):
        for place in (band.argmin(), band.argmax()):
            index = [int(i) for i in np.unravel_index(place, band.shape)]
            found.append((float(band.flat[place]), [first + i for i in index[:1]] + index[1:]))
    numbers = np.array([number for number, _ in found])
    return [found[numbers.argmin()], found[numbers.argmax()]]


def checksum(value: Any) -> str:
    """Return the SHA-256 of the values as little-endian doubles, in C order."""
    digest = hashlib.sha256()
    for _, band in bands(value):
        digest.update(np.ascontiguousarray(band, "<f8").data)
    return digest.hexdigest()
