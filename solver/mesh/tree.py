"""The quadtree of a refined grid: which of each level's bricks are split into the next level's.

A brick is a small rectangle of cells. Those that are not split are the leaves, and tile the domain.
Leaves that touch, even at a corner, differ by at most one level. Rows of leaves are joined into
blocks, which are what the kernels see. Every rank holds the tree, but only its own blocks' cells.
"""

from collections.abc import Sequence

import numpy as np

from vleflow.solver.mesh.boxes import BOTTOM, HIGHS, LEFT, LEVEL, LOWS, RIGHT, TOP, numbered
from vleflow.solver.mesh.grid import Levels

# The fewest cells along a brick's side. The ghost cells of a coarser neighbour cover six of them.
BRICK = 8

Keys = np.ndarray  # sorted numbers of bricks on one level: row times the number of columns + column
Splits = list[Keys]  # for each level but the last

_NONE: Keys = np.zeros(0, np.int64)


class Bricks:
    """Where the bricks of each level lie. `bounds[level]` has their first cells along y and x."""

    def __init__(self, levels: Levels) -> None:
        self.levels = levels
        roots = (BRICK * np.arange(max(n // BRICK, 1)) for n in levels.shapes[0])
        self.bounds = [[np.append(*pair) for pair in zip(roots, levels.shapes[0], strict=True)]]
        for _ in range(levels.last):
            pairs = zip(self.bounds[-1], levels.halved, strict=True)
            self.bounds.append([_halved(own) if halved else own for own, halved in pairs])
        self.counts = np.array([[len(each) - 1 for each in level] for level in self.bounds])
        self._factors = self.counts[1:] // self.counts[:-1]

    def none(self) -> Splits:
        """Return the tree in which no brick is split, which is the base grid."""
        return [_NONE] * self.levels.last

    def boxes(self, level: int, keys: Keys) -> np.ndarray:
        """Return the bricks' boxes of cells."""
        (j, i), (y, x) = np.divmod(keys, self.counts[level, 1]), self.bounds[level]
        return np.column_stack((np.full(len(keys), level), y[j], y[j + 1], x[i], x[i + 1]))

    def under(self, level: int, bounds: np.ndarray) -> Keys:
        """Find the bricks that meet any of the `bounds` (j0, j1, i0, i1), in their own cells."""
        ends = []
        for axis, own in enumerate(self.bounds[level]):
            cells = bounds[:, 2 * axis : 2 * axis + 2] - (0, 1)
            if not self.levels.periodic[axis]:
                cells = cells.clip(0, own[-1] - 1)
            turns, cells = np.divmod(cells, own[-1])
            ends.append((np.searchsorted(own, cells, "right") - 1 + turns * (len(own) - 1)).T)
        (j0, j1), (i0, i1) = ends
        group, n = numbered((j1 - j0 + 1) * (i1 - i0 + 1))
        j, i = np.divmod(n, (i1 - i0 + 1)[group])
        return self._keys(level, j0[group] + j, i0[group] + i)

    def parents(self, level: int, keys: Keys) -> Keys:
        """Return the parent of each brick, in the bricks' order."""
        (j, i), (fy, fx) = np.divmod(keys, self.counts[level, 1]), self._factors[level - 1]
        return j // fy * self.counts[level - 1, 1] + i // fx

    def existing(self, splits: Splits, level: int) -> Keys:
        """Return the bricks of a level that the tree has, split or not."""
        if not level:
            return np.arange(self.counts[0].prod())
        (j, i), (fy, fx) = (
            np.divmod(splits[level - 1], self.counts[level - 1, 1]),
            self._factors[level - 1],
        )
        up, along = np.divmod(np.arange(fy * fx)[:, None], fx)
        return self._keys(level, fy * j + up, fx * i + along)

    def leaves(self, splits: Splits) -> np.ndarray:
        """Return the boxes of the bricks that are not split, by level, row and column."""
        return np.concatenate(
            [
                self.boxes(level, np.setdiff1d(self.existing(splits, level), own, True))
                for level, own in enumerate([*splits, _NONE])
            ]
        )

    def splits_of(self, leaves: np.ndarray) -> Splits:
        """Return the tree that has these leaves."""
        splits = [_NONE]
        for level in range(self.levels.last, 0, -1):
            own = self.under(level, leaves[leaves[:, LEVEL] == level, BOTTOM:])
            splits.insert(0, np.unique(self.parents(level, np.append(own, splits[0]))))
        return splits[:-1]

    def supported(self, wanted: Splits) -> Splits:
        """Return the smallest tree in which these bricks are split."""
        splits = list(wanted)
        for level in range(len(splits) - 1, 0, -1):
            needed = self.parents(level, self._around(level, splits[level]).ravel())
            splits[level - 1] = np.union1d(splits[level - 1], needed)
        return splits

    def without(self, splits: Splits, barred: Splits) -> Splits:
        """Return the largest tree within another in which no `barred` brick is split."""
        kept: Splits = []
        for level, own in enumerate(splits):
            own = np.setdiff1d(own, barred[level], True)
            if level:
                held = np.isin(self.parents(level, self._around(level, own)), kept[-1])
                own = own[held.all(axis=0)]
            kept.append(own)
        return kept

    def towards(self, old: Splits, wanted: Splits) -> Splits:
        """Return the tree nearest to the `wanted` whose cells are within one level of the old."""
        splits = list(wanted)
        for level in range(len(splits) - 1, 0, -1):
            exists = np.isin(self.parents(level, splits[level]), old[level - 1])
            needed = self.parents(level, np.append(splits[level][~exists], old[level]))
            splits[level], splits[level - 1] = (
                splits[level][exists],
                np.union1d(splits[level - 1], needed),
            )
        return self.supported(splits)

    def _around(self, level: int, keys: Keys) -> np.ndarray:
        """Return each brick and its eight neighbours, along the first axis."""
        places = np.divmod(keys, self.counts[level, 1])
        j, i = (
            (own + steps[:, None]) % n if wraps else (own + steps[:, None]).clip(0, n - 1)
            for own, steps, n, wraps in zip(
                places, np.mgrid[-1:2, -1:2].reshape(2, -1), self.counts[level],
                self.levels.periodic, strict=True,
            )
        )  # fmt: skip
        return j * self.counts[level, 1] + i

    def _keys(self, level: int, j: np.ndarray, i: np.ndarray) -> Keys:
        rows, columns = self.counts[level]
        return np.unique(j % rows * columns + i % columns)


def joined(splits: Sequence[Splits]) -> Splits:
    """Return the tree that splits every brick which any of these trees splits."""
    return [np.unique(np.concatenate(level)) for level in zip(*splits, strict=True)]


def _halved(bounds: np.ndarray) -> np.ndarray:
    """Return the bounds on the next level. They are even, so no cell's children are parted."""
    widths = np.diff(bounds)
    if widths.min() < BRICK:
        return 2 * bounds
    return np.sort(np.append(2 * bounds, 2 * bounds[:-1] + widths + widths % 2))


def merge(leaves: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join leaves of one kind and level along x, and then equal rows of them along y.

    Returns the blocks' boxes, in the order of their kinds, and the number of each leaf's block.
    """
    boxes, block_of = leaves, np.arange(len(leaves))
    for axis in (1, 0):
        low, high = LOWS[axis], HIGHS[axis]
        alike = np.column_stack(
            (kinds, boxes[:, [LEVEL, *((BOTTOM, TOP), (LEFT, RIGHT))[1 - axis]]])
        )
        order = np.lexsort((boxes[:, low], *alike.T[::-1]))
        boxes, alike = boxes[order], alike[order]
        follows = (alike[1:] == alike[:-1]).all(axis=1) & (boxes[1:, low] == boxes[:-1, high])
        starts, ends = np.append(True, ~follows), np.append(~follows, True)
        block_of = (np.cumsum(starts) - 1)[np.argsort(order)][block_of]
        last, boxes, kinds = boxes[ends, high], boxes[starts], alike[starts, 0]
        boxes[:, high] = last
    return boxes, block_of
