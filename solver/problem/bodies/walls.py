"""The bodies' outline, cut at the grid's lines into straight pieces that each lie in one cell."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from vleflow.solver.problem.bodies.outline import Outline, padded_faces
from vleflow.solver.problem.parts import Array, Body, GridSettings

# A point within this share of a cell of a grid line lies on it: 0.3 is not quite 3 * 0.1.
ON_LINE = 1e-6
# Places in a cell are multiples of this. Sums of them are exact, and so the same on every rank.
_GRAIN = 2.0**-30


class Walls(NamedTuple):
    """Pieces in their order along the outline, with the solid on their left.

    Pairs are along x and y. A piece on a grid line belongs to the cell on the fluid's side.
    """

    outline: Outline
    cell: np.ndarray  # (piece, 2); beyond the grid where a body reaches past it
    start: Array  # (piece, 2), from 0 to 1 across the cell
    end: Array
    body: np.ndarray
    in_grid: np.ndarray


@lru_cache(maxsize=1)
def walls_of(solids: Sequence[Body], grid: GridSettings) -> Walls:
    """Cut the outline of valid `solids` into walls, in a grid of two dimensions."""
    outline, faces = Outline(solids, grid), padded_faces(grid)
    rings = outline.rings()
    first, last = (np.concatenate([ring[k : len(ring) - 1 + k] for ring in rings]) for k in (0, 1))
    edge, points = _crossings(first, last, faces)
    counted = np.column_stack([_in_cells(points[:, k], faces[k]) for k in (0, 1)])
    kept = np.flatnonzero((edge[1:] == edge[:-1]) & (counted[1:] != counted[:-1]).any(axis=1))
    start, end = counted[kept], counted[kept + 1]
    leftward = np.sign(end - start)[:, ::-1] * (-1, 1)
    cell = np.floor((start + end) / 2 - leftward * (start == end) * ON_LINE / 2)
    within = (start + end) / 2 + ON_LINE * leftward * 2
    body = outline.body_at(*in_metres(within, faces).T)
    in_grid = ((cell >= 0) & (cell < grid.shape[::-1])).all(axis=1)
    return Walls(outline, cell.astype(int), start - cell, end - cell, body, in_grid)


def in_metres(counted: Array, padded: tuple[Array, Array]) -> Array:
    """Convert places that are counted in cells to points (x, y), given the `padded_faces`."""
    return np.column_stack(
        [np.interp(counted[:, k] + 1, np.arange(len(padded[k])), padded[k]) for k in (0, 1)]
    )


def cell_box(cell: np.ndarray, margin: float, padded: tuple[Array, Array]) -> Any:
    """Return the cell (i, j) and `margin` cells around it, as a polygon."""
    return shapely.box(*in_metres(np.array([cell - margin, cell + 1 + margin]), padded).ravel())


def holds_fluid(part: Any, cell: Any) -> bool:
    """Say whether a part of a cell's polygon is more than rounding."""
    return bool(part.area > 10 * ON_LINE * cell.area)


def _in_cells(places: Array, padded: Array) -> Array:
    counted = np.interp(places, padded, np.arange(len(padded))) - 1
    lines = counted.round()
    return np.where(abs(counted - lines) < ON_LINE, lines, (counted / _GRAIN).round() * _GRAIN)


def _crossings(first: Array, last: Array, faces: tuple[Array, Array]) -> tuple[np.ndarray, Array]:
    """Find the ends of straight edges and their crossings of faces, in order: edges and points."""
    every = np.arange(len(first))
    edges, ways, points = [every, every], [-np.ones(len(every)), 2 + 0.0 * every], [first, last]
    for k, lines in enumerate(faces):
        low, high = np.minimum(first[:, k], last[:, k]), np.maximum(first[:, k], last[:, k])
        lowest = np.searchsorted(lines, low, "right")
        counts = np.maximum(np.searchsorted(lines, high) - lowest, 0)
        edge = np.repeat(every, counts)
        line = lines[np.arange(len(edge)) + (lowest + counts - counts.cumsum())[edge]]
        way = (line - first[edge, k]) / (last[edge, k] - first[edge, k])
        edges.append(edge)
        ways.append(way)
        points.append(first[edge] + way[:, None] * (last[edge] - first[edge]))
    edge = np.concatenate(edges)
    order = np.lexsort((np.concatenate(ways), edge))
    return edge[order], np.concatenate(points)[order]
