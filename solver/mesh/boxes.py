"""Rectangles of cells, as rows of whole numbers. Nothing here compiles."""

from typing import NamedTuple

import numpy as np

# Columns of an array of boxes: the level, and the first and beyond the last row and column there.
LEVEL, BOTTOM, TOP, LEFT, RIGHT = range(5)
LOWS, HIGHS = [BOTTOM, LEFT], [TOP, RIGHT]


class Block(NamedTuple):
    """The cells `rows` by `columns` of a level."""

    level: int
    rows: slice
    columns: slice

    @classmethod
    def of(cls, box: np.ndarray) -> "Block":
        """Make a block from a row of an array of boxes."""
        level, bottom, top, left, right = box.tolist()
        return cls(level, slice(bottom, top), slice(left, right))

    @property
    def shape(self) -> tuple[int, int]:
        """(ny, nx)."""
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start


def before(counts: np.ndarray) -> np.ndarray:
    """Return the sum of the counts before each."""
    return np.cumsum(counts) - counts


def numbered(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the items of groups of these sizes: return each one's group, and its place in that."""
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) - before(counts)[group]


def shapes_of(boxes: np.ndarray) -> np.ndarray:
    """Return (ny, nx) of each box."""
    return boxes[:, HIGHS] - boxes[:, LOWS]


def cells_in(boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the cells of some boxes, row by row: the number of each one's box, and (j, i) in it."""
    ny, nx = shapes_of(boxes).T
    box, number = numbered(ny * nx)
    return box, *np.divmod(number, nx[box])


def meeting(bounds: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Find the pairs of `bounds` and `others`, each (j0, j1, i0, i1), that share a cell."""
    if min(len(bounds), len(others)) == 1:
        (low, high), (other_low, other_high) = ((b[:, ::2], b[:, 1::2]) for b in (bounds, others))
        shared = (low[:, None] < other_high) & (other_low < high[:, None])
        return np.argwhere(shared.all(axis=-1)).T
    import shapely  # it takes as long to load as a small run does

    own, tree = (shapely.box(*(b - (0, 0.5, 0, 0.5))[:, [2, 0, 3, 1]].T) for b in (bounds, others))
    return shapely.STRtree(tree).query(own)
