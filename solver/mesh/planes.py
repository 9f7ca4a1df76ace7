"""Allocating a stack of planes."""

import math

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at
from vleflow._jit.threads import in_parts
from vleflow.solver.mesh.layout import LANES

# A row of cells lies on some fifty pages of memory, one in each plane. Huge pages save a tenth of
# a step, and numpy asks for them for an array of at least two.
_HUGE_PAGE = 1 << 18  # numbers
_NUMBERS_PER_PART = _HUGE_PAGE // 4


def new_planes(count: int, shape: tuple[int, ...]) -> np.ndarray:
    """Allocate zeros, with room after them: kernels read `whole_vectors`, also in the last row."""
    size = count * math.prod(shape)
    page = _HUGE_PAGE if _HUGE_PAGE // 8 < size < 2 * _HUGE_PAGE else 1
    memory = np.empty(size + LANES + 2 * page)
    first = -(memory.ctypes.data // memory.itemsize) % page
    in_parts(_clear, lambda _: (memory[first:],), size + LANES, _NUMBERS_PER_PART)
    return memory[first : first + size].reshape(count, *shape)


@kernel
def _clear(numbers: np.ndarray, first: int, last: int) -> None:
    own = at(numbers, first)
    for i in range(last - first):
        own[i] = 0.0
