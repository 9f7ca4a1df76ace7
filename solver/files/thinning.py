"""Chooses the rows of a table against time that its curves can best do without.

It is Visvalingam's simplification of a line: a point goes if the triangle that it makes with its
neighbours is small. That triangle is also what the trapezoid rule's integral loses. So each
interval remembers its loss, and the choice spares points that would add to the losses.
"""

import numpy as np

from vleflow.solver.problem.parts import Array

# A point's cost is its area squared, and these weights on what it adds to the loss of the intervals
# near it, and of all before it. They were chosen on sines, spikes and noise too fast for the rows.
_NEAR, _NEAR_WEIGHT, _RUNNING_WEIGHT = 16, 4.0, 0.5
# A pass drops one row in so many. With more, neighbours would make up for the same loss.
_ONE_IN = 16


def thinned(
    times: Array, values: Array, ranges: Array, losses: Array, pinned: np.ndarray, count: int
) -> tuple[np.ndarray, Array]:
    """Choose the rows to keep: the `pinned`, the ends, each column's extremes, and `count` more.

    `values` has a row for each time, and its columns count by their `ranges`. `losses` are what
    the integrals have lost in the interval before each row. The kept rows' are returned too.
    """
    free, kept = ~pinned, np.arange(len(times))
    free[[0, -1, *values.argmin(axis=0), *values.argmax(axis=0)]] = False
    values, losses = values / ranges, losses / ranges
    while (excess := int(free[kept].sum()) - count) > 0:
        dt, rise = np.diff(times[kept])[:, None], np.diff(values[kept], axis=0)
        areas = (rise[:-1] * dt[1:] - rise[1:] * dt[:-1]) / 2
        running, n = losses.cumsum(axis=0), np.arange(1, len(kept) - 1)
        near = running[np.minimum(n + _NEAR, len(kept) - 1)] - running[np.maximum(n - _NEAR, 0)]
        cost = areas**2 + _NEAR_WEIGHT * np.maximum(areas * near, 0)
        cost += _RUNNING_WEIGHT * np.maximum(areas * running[1:-1], 0)
        candidates = np.flatnonzero(free[kept[1:-1]])
        order = np.argsort(cost.sum(axis=1)[candidates], kind="stable")
        dropped = 1 + _apart(np.sort(candidates[order[: min(excess, 1 + count // _ONE_IN)]]))
        losses[dropped + 1] += losses[dropped] + areas[dropped - 1]
        kept, losses = np.delete(kept, dropped), np.delete(losses, dropped, axis=0)
    return kept, losses * ranges


def _apart(numbers: np.ndarray) -> np.ndarray:
    """Take every second of any consecutive numbers, since a triangle needs its neighbours."""
    starts = np.maximum.accumulate(np.where(np.diff(numbers, prepend=-2) > 1, numbers, 0))
    return numbers[(numbers - starts) % 2 == 0]
