"""Packs a block's cut cells and walls into one array, which the sweep hands to `kernels.py`.

It has three parts, each of rows: the segments, the cells and the walls. A row names others by their
offsets in the array.
"""

from typing import NamedTuple

import numpy as np

from vleflow.solver.bodies.cut_cells import INNER_FACES, SIDES_OF_FACES, CutCells
from vleflow.solver.bodies.surface import Surface
from vleflow.solver.mesh.layout import TILE
from vleflow.solver.problem.parts import Array
from vleflow.solver.problem.settings import Settings

# A segment, which is a tile of a row of cells. Its cells go from FIRST_CELL to the next segment's.
FIRST_CELL, HAS_SOLID, SEGMENT_SIZE = range(3)
# A cell: its place in its segment and in a plane, and its walls.
COLUMN, PLACE, FIRST_WALL, LAST_WALL = range(4)
# Each face's open area over the cell's volume, in 1/m.
LEFT, RIGHT, BELOW, ABOVE = range(4, 8)
# In m/s2: what gravity gives to the fluid between the open faces, beyond what it gives to the cell.
LIFT_X, LIFT_Y = range(8, 10)
# The volume in m3, and the energy that the walls and the lift have given in this step, in J.
CELL_VOLUME, GIVEN, CELL_SIZE = range(10, 13)
# A wall: its body; its area over the cell's volume, in 1/m; the normal into the solid; the way
# there from the cell's centre, in cells; and gravity's work along that way, in m2/s2.
BODY, AREA, NORMAL_X, NORMAL_Y, OFFSET_X, OFFSET_Y, HEAD = range(7)
# The share of its reaction that it gives; its area over its distance and the cell's volume, in
# 1/m2, or 0 if the fluid slips; and its temperature, or 0 if it is adiabatic.
DAMPING, CONDUCTANCE, WALL_T, WALL_SIZE = range(7, 11)

# The cut faces have an array of their own. It starts with the offsets of the first and beyond the
# last entry of each segment, by direction, row and tile, and two ghost rows. An entry is a
# cell: its column, and the way to the middles of its two faces' open parts, in cells.
ENTRY_COLUMN, LOWER_MIDDLE, UPPER_MIDDLE, ENTRY_SIZE = range(4)

# The most conductance that the step allows, over the sum of 1 / dx^2 and 1 / dy^2.
_MOST_CONDUCTANCE = 5.0
# The pieces of a body in a cell are one wall if their normals lie in the same of these sectors.
_SECTORS = 16


class Table(NamedTuple):
    """A block's packed numbers. `cells` is a view of `whole`, by row."""

    whole: Array
    cells: Array


def make_table(settings: Settings, cut: CutCells, surface: Surface, ghosts: int) -> Table:
    """Make the table of the cells `inside` of `cut`, which are a block's.

    Places are counted from its first interior cell.
    """
    ny, nx = cut.share[cut.inside].shape
    wet, (across_x, across_y) = cut.share > 0, cut.face_areas()
    own = np.zeros(cut.shape, bool)
    own[cut.inside] = wet[cut.inside]
    places, walls = _walls(settings, cut, surface, own)
    listed = cut.fraction != 1
    for shares in (cut.open[0][:, :-1], cut.open[0][:, 1:], cut.open[1][:-1], cut.open[1][1:]):
        listed |= shares != 1
    listed.flat[places] = True
    j, i = np.nonzero(listed & own)
    row, column = j - cut.inside[0].start, i - cut.inside[1].start

    tiles = -(-nx // TILE)
    segments, cells = np.zeros((ny * tiles + 1, SEGMENT_SIZE)), np.zeros((len(j), CELL_SIZE))
    before = np.searchsorted(row * tiles + column // TILE, np.arange(len(segments)))
    segments[:, FIRST_CELL] = segments.size + CELL_SIZE * before
    solid = np.logical_or.reduceat(~wet[cut.inside], np.arange(0, nx, TILE), axis=1)
    segments[:-1, HAS_SOLID] = solid.ravel()
    cells[:, COLUMN], cells[:, PLACE] = column % TILE, row * (nx + 2 * ghosts) + column
    for end, side in ((FIRST_WALL, "left"), (LAST_WALL, "right")):
        before = np.searchsorted(places, j * cut.shape[1] + i, side)  # type: ignore[call-overload]
        cells[:, end] = segments.size + cells.size + WALL_SIZE * before
    cells[:, CELL_VOLUME] = volume = (cut.fraction * cut.whole)[j, i]
    cells[:, LEFT], cells[:, RIGHT] = across_x[j, i] / volume, across_x[j, i + 1] / volume
    cells[:, BELOW], cells[:, ABOVE] = across_y[j, i] / volume, across_y[j + 1, i] / volume
    (gx, gy), (dx, dy) = settings.gravity, cut.widths
    cells[:, LIFT_X] = gx * ((cells[:, LEFT] + cells[:, RIGHT]) * dx[i] / 2 - 1)
    cells[:, LIFT_Y] = gy * ((cells[:, BELOW] + cells[:, ABOVE]) * dy[j] / 2 - 1)
    whole = np.concatenate((segments.ravel(), cells.ravel(), walls.ravel()))
    return Table(whole, whole[segments.size : segments.size + cells.size].reshape(cells.shape))


def solid_table(segments: int) -> Table:
    """Make the table of a block that lies wholly in a body."""
    whole = np.zeros((segments + 1, SEGMENT_SIZE))
    whole[:, FIRST_CELL], whole[:-1, HAS_SOLID] = whole.size, 1.0
    return Table(whole.ravel(), np.zeros((0, CELL_SIZE)))


def list_cut_faces(cut: CutCells) -> Array:
    """List the cut faces of the block's cells and its ghost cells, but for the sides'."""
    ny, nx = cut.share[cut.inside].shape
    tiles, (rows, columns) = np.arange(0, nx, TILE), cut.inside
    segments = np.zeros((2, ny + 2, len(tiles), 2))
    entries: list[Array] = []
    for axis, (middles, inner) in enumerate(zip(cut.middles, INNER_FACES, strict=True)):
        ways = np.zeros_like(middles)
        ways[inner] = (middles * (cut.open[axis] > 0))[inner]
        pairs = np.pad([ways[side] for side in SIDES_OF_FACES[axis]], ((0, 0), (1, 1), (1, 1)))
        pairs = pairs[:, rows.start : rows.stop + 2, columns.start : columns.stop + 2]
        j, i = np.nonzero(pairs.any(axis=0))
        # A segment along x has a cell more at each end.
        ends = np.column_stack((tiles + axis, np.minimum(tiles + TILE, nx) + 2 - axis))
        places = np.arange(ny + 2)[:, None, None] * (nx + 2) + ends
        before = sum(map(len, entries)) + np.searchsorted(j * (nx + 2) + i, places)
        segments[axis] = segments.size + ENTRY_SIZE * before
        entries.append(np.column_stack((i - 1, *pairs[:, j, i])))
    return np.concatenate([each.ravel() for each in (segments, *entries)])


def _walls(
    settings: Settings, cut: CutCells, surface: Surface, own: np.ndarray
) -> tuple[np.ndarray, Array]:
    """Return the flat places and the rows of the `own` cells' walls, in the cells' order."""
    sticks = np.array([solid.kind == "no-slip" for solid in settings.solids])
    conductances = surface.conductances() if sticks.any() else np.zeros(cut.shape)
    places, body, areas, offsets = _joined(cut)
    walled = np.bincount(places, np.hypot(*areas.T), own.size)
    # A cell may pass stress and heat to a wall that lies in its neighbour.
    beside = np.flatnonzero((conductances.ravel() > 0) & (walled == 0))
    share = np.append(np.hypot(*areas.T) / walled[places], np.ones(len(beside)))
    places, body = np.append(places, beside), np.append(body, surface.body.flat[beside])
    areas, offsets = (np.pad(each, ((0, len(beside)), (0, 0))) for each in (areas, offsets))
    kept = np.flatnonzero(own.flat[places])
    kept = kept[np.argsort(places[kept], kind="stable")]
    places, body = places[kept], body[kept]
    areas, offsets, share = areas[kept], offsets[kept], share[kept]

    j, i = np.divmod(places, cut.shape[1])
    volume, area = (cut.fraction * cut.whole)[j, i], np.hypot(*areas.T)
    widths = np.column_stack((cut.widths[0][i], cut.widths[1][j]))
    walls = np.zeros((len(places), WALL_SIZE))
    walls[:, BODY], walls[:, AREA], walls[:, DAMPING] = body, area / volume, cut.damping[j, i]
    walls[:, NORMAL_X : NORMAL_Y + 1] = areas / np.where(area > 0, area, 1.0)[:, None]
    walls[:, OFFSET_X : OFFSET_Y + 1] = offsets
    walls[:, HEAD] = (offsets * widths * settings.gravity).sum(axis=1)
    most = _MOST_CONDUCTANCE * (widths**-2).sum(axis=1)
    walls[:, CONDUCTANCE] = sticks[body] * share * np.minimum(conductances[j, i] / volume, most)
    walls[:, WALL_T] = np.array([solid.T or 0.0 for solid in settings.solids])[body]
    return places, walls


def _joined(cut: CutCells) -> tuple[np.ndarray, np.ndarray, Array, Array]:
    """Join the pieces into flat places, bodies, vector areas, and offsets from the centres."""
    sizes = np.hypot(*cut.piece_areas.T)
    turns = np.arctan2(*cut.piece_areas.T) / (2 * np.pi)
    keys = (cut.piece_cells, cut.walls.body[cut.pieces], (turns * _SECTORS).round() % _SECTORS)
    real = sizes > 0  # a piece on the axis has no area
    names, wall = np.unique(np.array(keys, int)[:, real], axis=1, return_inverse=True)
    middles = (cut.walls.start[cut.pieces] + cut.walls.end[cut.pieces] - 1) / 2
    size, *sums = (
        np.bincount(wall.ravel(), values[real], names.shape[1])
        for values in (sizes, *cut.piece_areas.T, *middles.T * sizes)
    )
    return names[0], names[1], np.column_stack(sums[:2]), np.column_stack(sums[2:]) / size[:, None]
