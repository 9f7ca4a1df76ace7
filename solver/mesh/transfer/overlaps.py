"""Which cells of one block lie over which of another."""

from itertools import product
from typing import NamedTuple

import numpy as np

from vleflow.solver.mesh.blocks import Mesh
from vleflow.solver.mesh.boxes import HIGHS, LEVEL, LOWS, meeting


class Overlaps(NamedTuple):
    """Rectangles, in an order that all ranks agree on. Pairs are along y and x.

    `low` and `high` bound each in cells of its target's level. The source has those cells `shift`
    further on, across a periodic side. It is `finer` by 1, 0 or -1 levels.
    """

    target: np.ndarray
    source: np.ndarray
    finer: np.ndarray
    low: np.ndarray
    high: np.ndarray
    shift: np.ndarray

    def only(self, chosen: np.ndarray) -> "Overlaps":
        """Return the `chosen` overlaps."""
        return Overlaps(*(each[chosen] for each in self))


def ghost_overlaps(mesh: Mesh, rank: int) -> Overlaps:
    """Find where ghost cells lie in other blocks, if the rank has one of the two blocks.

    Beyond a side of the domain they lie in the first layer of that side's own ghost cells.
    """
    levels, ghosts = mesh.levels, np.array(mesh.levels.ghosts)
    most = np.array(levels.periodic) * -(-ghosts // levels.shapes[0])
    turns = np.array(list(product(*(range(-n, n + 1) for n in most))))
    found = _overlaps(mesh, mesh, rank, ghosts, turns)
    return found.only((found.target != found.source) | found.shift.any(axis=1))


def cell_overlaps(new: Mesh, old: Mesh, rank: int) -> Overlaps:
    """Find where the cells of a `new` mesh lie in the `old`, if the rank has one of the two."""
    return _overlaps(new, old, rank, np.zeros(2, int), np.zeros((1, 2), int))


def _overlaps(
    targets: Mesh, sources: Mesh, rank: int, ghosts: np.ndarray, turns: np.ndarray
) -> Overlaps:
    levels = targets.levels
    block, turn = np.divmod(np.arange(len(targets.boxes) * len(turns)), len(turns))
    shift = turns[turn] * levels.shapes[targets.boxes[block, LEVEL]]
    boxes = targets.boxes[block]
    boxes[:, LOWS] += shift - ghosts
    boxes[:, HIGHS] += shift + ghosts
    reached, held = levels.in_finest(boxes), levels.in_finest(sources.boxes)
    mine, my_sources = targets.owners[block] == rank, np.flatnonzero(sources.owners == rank)
    pairs = [np.zeros((2, 0), int)]
    for own, others in ((mine, np.arange(len(held))), (~mine, my_sources)):
        if own.any():
            first, second = meeting(reached[own], held[others])
            pairs.append(np.array([np.flatnonzero(own)[first], others[second]]))
    target, source = np.concatenate(pairs, axis=1)
    order = np.lexsort((source, target))
    target, source = target[order], source[order]

    finer = sources.boxes[source, LEVEL] - boxes[target, LEVEL]
    assert np.all(abs(finer) <= 1)
    low, high = (
        sources.boxes[source][:, ends] << levels.halved >> (finer[:, None] + 1) * levels.halved
        for ends in (LOWS, HIGHS)
    )
    for axis in np.flatnonzero(ghosts).tolist():
        low[:, axis] -= sources.on_side(2 - 2 * axis)[source]
        high[:, axis] += sources.on_side(3 - 2 * axis)[source]
    low, high = np.maximum(low, boxes[target][:, LOWS]), np.minimum(high, boxes[target][:, HIGHS])
    shift = shift[target]
    return Overlaps(block[target], source, finer, low - shift, high - shift, shift)
