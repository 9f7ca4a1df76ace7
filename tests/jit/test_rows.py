"""In a row routine only `lanes` is vectorised unchecked, and callees load themselves."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine


@row_routine
def fill(row: Pointer, count: int) -> None:
    for i in lanes(count):
        row[i] = 1.0


@row_routine
def accumulate(before: Pointer, row: Pointer, count: int) -> None:
    fill(row, count)
    for i in range(count):
        row[i] += before[i]


@kernel
def count_up(values):
    accumulate(at(values, 0), at(values, 1), len(values) - 1)


def test_a_recurrence_over_i_is_kept_in_routines_that_nothing_has_loaded():
    values = np.zeros(65)
    count_up(values)
    assert values.tolist() == list(range(65))
