"""Cut cells: what the bodies leave of each cell and face, and volumes that allow a full step.

A cut cell can be a sliver with a large face, which would need a far shorter step. Before the run
it borrows volume from its neighbours, until it has enough for its faces. The fluid's volume stays
exact, and a steady flow does not depend on who holds it. Where a gap is too narrow to have any to
lend, the faces are narrowed instead.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from vleflow.solver.problem.bodies.walls import walls_of
from vleflow.solver.problem.parts import Array, Axis
from vleflow.solver.problem.settings import Settings

# A cell needs this share of the volume that a whole cell has for each area of its surface. More is
# asked for at a large CFL number, which the share must not fall below.
_LEAST_DEPTH = 2 / 3
# Each round of borrowing reaches one cell further, and leaves about 0.8 of what was lacking.
_ROUNDS = 24
# A cell that ends with less than this share of its need has its faces narrowed.
_ENOUGH = 0.85
# A smaller share of a cell is rounding.
_NO_FLUID = 1e-14
# Moments of the open faces are multiples of this, so that their sums are exact.
_GRAIN = 2.0**-48
# Beyond the reach of borrowing come the narrowed faces, and the stencils of the cells at a wall.
_MARGIN = _ROUNDS + 6
# A cell further than this from any wall is whole or solid, and so are its neighbours.
WALL_REACH = _ROUNDS + 2
_BAND_CELLS = 2**20

# The cells before and after each inner face, along x and along y.
SIDES_OF_FACES: Any = ((np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:]))
INNER_FACES: Any = (np.s_[:, 1:-1], np.s_[1:-1])


class CutCells:
    """The cells `rows` by `columns` of the grid, at `inside` of arrays that have a margin too.

    `open` holds the open shares of the faces across x and across y, `share` each cell's own
    share of fluid, and `fraction` its share after borrowing. `whole` (m3) and `whole_faces` (m2)
    are what they are shares of. The `middles` of the open parts lie this many cells from those
    of the faces. `pieces` are the walls' pieces in the arrays, `piece_cells` their flat places
    there, and `piece_areas` their areas in m2, as vectors into the solid.
    """

    def __init__(self, settings: Settings, rows: slice, columns: slice) -> None:
        grid, sides = settings.grid, settings.boundaries
        assert grid.y is not None
        self.walls = walls_of(settings.solids, grid)
        self._periodic = (sides.left.kind == "periodic", sides.bottom.kind == "periodic")
        along_x, x_faces, dx = _window(grid.x, columns, self._periodic[0])
        along_y, y_faces, dy = _window(grid.y, rows, self._periodic[1])
        self.corner, self.shape = np.array([along_x.start, along_y.start]), (len(dy), len(dx))
        self.inside = np.s_[
            rows.start - along_y.start : rows.stop - along_y.start,
            columns.start - along_x.start : columns.stop - along_x.start,
        ]
        self.widths = (dx, dy)
        self.centres = ((x_faces[1:] + x_faces[:-1]) / 2, (y_faces[1:] + y_faces[:-1]) / 2)
        radial = grid.geometry == "axisymmetric"
        girth = 2 * np.pi * self.centres[1] if radial else np.ones(len(dy))
        face_girth = 2 * np.pi * y_faces if radial else np.ones(len(y_faces))
        self.whole = np.outer(dy * girth, dx)
        self.whole_faces = (np.outer(dy * girth, np.ones(len(x_faces))), np.outer(face_girth, dx))
        self._cut(dy / self.centres[1] if radial else np.zeros(len(dy)), girth)
        self._make_room(max(settings.numerics.cfl / _ENOUGH, _LEAST_DEPTH))

    def face_areas(self) -> tuple[Array, Array]:
        """Return the open areas of the faces across x and across y, in m2."""
        return self.open[0] * self.whole_faces[0], self.open[1] * self.whole_faces[1]

    def by_cell(self, values: Array) -> Array:
        """Return the sum in each cell of a value that each of the `pieces` has."""
        sums: Any = np.bincount(self.piece_cells, values, self.whole.size)
        return sums.reshape(self.shape)

    def _cut(self, bend: Array, girth: Array) -> None:
        """Cut the cells, by Green's theorem. Across a row, a ring's girth grows by `bend`."""
        walls, (ny, nx) = self.walls, self.shape
        i, j = (walls.cell - self.corner).T
        run, rise = (walls.end - walls.start).T
        x, y = ((walls.end + walls.start) / 2).T
        first, last = (
            (ends * (ends - 1) / 2 / _GRAIN).round() * _GRAIN for ends in (walls.start, walls.end)
        )
        # Along a row, a face is as open as the one before it, but for the walls between the two.
        length = 1 + _running(j, i, rise, ny, nx)
        across_y = 1 + _running(i, j, -run, nx, ny).T
        moments = (
            _running(j, i, (last - first)[:, 1], ny, nx),
            _running(i, j, (first - last)[:, 0], nx, ny).T,
        )
        across_x = length + bend[:, None] * moments[0]
        self.middles = [
            np.where(share > 0, moment / np.maximum(share, _NO_FLUID), 0.0).clip(-0.5, 0.5)
            for moment, share in zip(moments, (length, across_y), strict=True)
        ]
        here = np.flatnonzero((i >= 0) & (i < nx) & (j >= 0) & (j < ny))
        i, j, run, rise, x, y = (each[here] for each in (i, j, run, rise, x, y))
        self.pieces, self.piece_cells = here, j * nx + i
        wet = length[:, :-1] + self.by_cell(rise * (1 - x)) > _NO_FLUID
        swept = rise * ((1 - x) * (1 + bend[j] * (y - 0.5)) - bend[j] * run * rise / 12)
        self.share = np.where(wet, np.clip(across_x[:, :-1] + self.by_cell(swept), 0, 1), 0.0)
        self.open = (across_x.clip(0, 1), across_y.clip(0, 1))
        self._narrow(np.where(self.share > 0, 1.0, 0.0))
        dx, dy = self.widths
        areas = np.column_stack((-rise * dy[j], run * dx[i]))
        self.piece_areas = areas * (girth[j] * (1 + bend[j] * (y - 0.5)))[:, None]

    def _narrow(self, most: Array) -> None:
        """Leave no face more open than the `most` of either of its cells."""
        for shares, (before, after), periodic, axis in zip(
            self.open, SIDES_OF_FACES, self._periodic, (1, 0), strict=True
        ):
            for side in (before, after):
                np.minimum(shares[side], most, out=shares[side])
            if periodic:
                lines = np.moveaxis(shares, axis, 0)
                lines[0] = lines[-1] = np.minimum(lines[0], lines[-1])

    def _make_room(self, depth: float) -> None:
        """Set `fraction`, and the share of the walls' `damping` that each cell can bear."""
        areas, walled = self.face_areas(), self.by_cell(np.hypot(*self.piece_areas.T))
        whole_surface = _around(self.whole_faces)
        reach = self.whole / whole_surface
        surface = _around(areas) + walled
        need = np.where(self.share > 0, depth * reach * surface, 0.0)
        own = self.share * self.whole
        volume = _borrow(own, need, areas, depth * reach)
        self.fraction = np.where(volume == own, self.share, volume / self.whole)
        starved, most = volume < _ENOUGH * need, self.fraction / depth
        self._narrow(np.where(starved, most, 1.0))
        self.damping = np.ones(self.shape)
        bearable = (most * whole_surface / 2)[starved]
        self.damping[starved] = bearable / np.maximum(walled[starved], bearable)


def fluid_volumes(settings: Settings) -> Array:
    """Return the fluid's volume that each cell of the base grid stands for, in m3."""
    (ny, nx), n = settings.grid.shape, 1 << settings.grid.levels
    finest = replace(settings, grid=settings.grid.finest)
    volumes, band = np.zeros((ny, nx)), max(_BAND_CELLS // (nx * n), _MARGIN) // n + 1
    for first in range(0, ny, band):
        cut = CutCells(finest, slice(first * n, min(first + band, ny) * n), slice(0, nx * n))
        fine = (cut.fraction * cut.whole)[cut.inside]
        volumes[first : first + band] = fine.reshape(-1, n, nx, n).sum(axis=(1, 3))
    return volumes


def _window(axis: Axis, cells: slice, periodic: bool) -> tuple[slice, Array, Array]:
    """Return the `cells` with their margin, and the faces and the widths of those."""
    margin = axis.cells if periodic else _MARGIN
    window = slice(max(cells.start - margin, 0), min(cells.stop + margin, axis.cells))
    return window, axis.faces()[window.start : window.stop + 1], axis.widths()[window]


def _running(line: np.ndarray, place: np.ndarray, values: Array, lines: int, cells: int) -> Array:
    """Sum, for each face of each line of cells, the `values` in the places before it."""
    kept = (line >= 0) & (line < lines) & (place < cells)
    bins = line[kept] * (cells + 1) + np.maximum(place[kept] + 1, 0)
    sums = np.bincount(bins, values[kept], lines * (cells + 1))
    return sums.reshape(lines, cells + 1).cumsum(axis=1)


def _around(faces: tuple[Array, Array]) -> Array:
    """Return the sum over each cell's four faces."""
    across_x, across_y = faces
    return (across_x[:, :-1] + across_x[:, 1:]) + (across_y[:-1] + across_y[1:])


def _borrow(own: Array, need: Array, areas: tuple[Array, Array], reach: Array) -> Array:
    """Let volume diffuse through the open faces, into the cells that have less than their `need`.

    `reach` is a cell's need for each area of its surface. No cell falls below its poorest
    neighbour's share of what it needs.
    """
    from scipy.ndimage import maximum_filter

    near = maximum_filter(own < need, 2 * _ROUNDS + 1)
    places, links = np.arange(own.size).reshape(own.shape), []
    for area, inner, (before, after) in zip(areas, INNER_FACES, SIDES_OF_FACES, strict=True):
        used = near[before] & (area[inner] > 0)
        ease = area[inner] * np.minimum(reach[before], reach[after]) / 2
        links.append((places[before][used], places[after][used], ease[used]))
    one, other, ease = map(np.concatenate, zip(*links, strict=True))
    volume, needed = own.flatten(), need.ravel()
    for _ in range(_ROUNDS):
        a, b = volume[one] / needed[one], volume[other] / needed[other]
        lack = 2 * (1 - np.minimum(a, b))
        k = np.flatnonzero(lack > 0)
        moved = ease[k] * np.clip(b[k] - a[k], -lack[k], lack[k])
        np.add.at(volume, one[k], moved)
        np.subtract.at(volume, other[k], moved)
    return volume.reshape(own.shape)
