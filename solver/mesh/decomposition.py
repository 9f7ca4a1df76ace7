"""Sharing the grid among MPI ranks, by recursive bisection of its cost.

Each cut goes across the longer side of a part, and gives both halves as much as they have ranks.
"""

import numpy as np

from vleflow._errors import InputError
from vleflow.solver.problem.parts import Array

Span = tuple[int, int]  # the first and beyond the last cell


def rectangles(
    ranks: int, shape: tuple[int, int], least: int, costs: Array | None = None, tile: int = 1
) -> np.ndarray:
    """Cut a uniform grid into each rank's (j0, j1, i0, i1), at least `least` cells across.

    `costs` are those of squares of `tile` cells a side. Without them all cells are alike.
    """
    if costs is None:
        costs, tile = np.ones((1, 1)), max(shape)
    faces = [np.minimum(tile * np.arange(n + 1), end) for n, end in zip(costs.shape, shape)]  # noqa: B905

    def room(span: Span) -> int:
        return max((span[1] - span[0]) // least, 1)

    def cut(spans: tuple[Span, Span], parts: int) -> list[tuple[int, ...]]:
        if parts == 1:
            return [spans[0] + spans[1]]
        # Of equal sides, a cut along y leaves the rows long.
        for axis in sorted((0, 1), key=lambda k: spans[k][0] - spans[k][1]):
            (start, end), across = spans[axis], spans[1 - axis]
            for first in sorted(range(1, parts), key=lambda n: abs(2 * n - parts)):
                low = start + least * -(-first // room(across))
                high = end - least * -(-(parts - first) // room(across))
                if low > high:
                    continue
                held = np.diff(np.clip(faces[1 - axis], *across)) / np.diff(faces[1 - axis])
                sums = np.append(0.0, np.cumsum((costs.T if axis else costs) @ held))
                wanted = np.average(
                    np.interp((start, end), faces[axis], sums), None, (parts - first, first)
                )
                at = int(np.clip(np.interp(wanted, sums, faces[axis]) + 0.499, low, high))
                lower, upper = (
                    (across, half) if axis else (half, across) for half in ((start, at), (at, end))
                )
                return cut(lower, first) + cut(upper, parts - first)
        raise InputError(
            f"grid: {shape[1]} x {shape[0]} cells cannot be split among {ranks} ranks, each of "
            f"which needs {least} cells in a direction that is split; use another number of ranks"
        )

    return np.array(cut(((0, shape[0]), (0, shape[1])), ranks))


def share_out(ranks: int, centres: Array, costs: Array) -> np.ndarray:
    """Choose a rank for each of the items with these `centres` (y, x). Every rank gets an item."""
    owners = np.zeros(len(costs), int)

    def cut(items: np.ndarray, rank: int, parts: int) -> None:
        if parts == 1:
            owners[items] = rank
            return
        own, first = centres[items], parts // 2
        mean = np.average(own, 0, costs[items])
        axis = int(np.argmax(np.average((own - mean) ** 2, 0, costs[items])))
        items = items[np.lexsort((own[:, 1 - axis], own[:, axis]))]
        sums = np.cumsum(costs[items])
        count = np.searchsorted(sums - costs[items] / 2, sums[-1] * first / parts)
        count = np.clip(count, first, len(items) - (parts - first))
        cut(items[:count], rank, first)
        cut(items[count:], rank + first, parts - first)

    cut(np.arange(len(costs)), 0, ranks)
    return owners
