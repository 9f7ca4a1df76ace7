"""The geometry of the cells near a wall: their distances, their mirror images, and their drag."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from vleflow.solver.bodies.cut_cells import INNER_FACES, SIDES_OF_FACES, CutCells
from vleflow.solver.problem.bodies.outline import padded_faces
from vleflow.solver.problem.bodies.walls import ON_LINE, in_metres
from vleflow.solver.problem.parts import Array, GridSettings

# The widest stencil of a cell, and the fewest layers of ghost cells that a rank has.
REACH = 2
# A cell's value stands at least this share of the cell's extent away from the wall. At its centre,
# which may lie in the body, T would have to overshoot the wall's.
_NEAREST = 0.3
# The nearest point is sought on this many pieces of the wall.
_CANDIDATES = 8
# A solid cell has at most this many times the speed of the cell that it mirrors.
_MOST_LEVER = 2.0


class Mirrors(NamedTuple):
    """Solid cells, and the cells of fluid that they mirror. Places are (j, i).

    The `twin` is another cell that lies as near to the mirror image, or the `source` again.
    """

    cell: np.ndarray
    source: np.ndarray
    twin: np.ndarray
    normal: Array  # (cell, 2), along x and y
    lever: Array  # the cell's depth over the source's distance
    body: np.ndarray


class Surface:
    """For the cells of `cut` that are near a wall: the `distance` of each centre from it, negative
    in a body; the `normal` into the fluid; the `body`; and how far off a cell's value `stands`."""

    def __init__(self, cut: CutCells, grid: GridSettings) -> None:
        self._cut = cut
        wet, walled = cut.share > 0, cut.by_cell(np.ones(len(cut.pieces))) > 0
        self._mirroring = maximum_filter(wet, 2 * REACH + 1) & ~wet
        j, i = np.nonzero(maximum_filter(walled | self._mirroring, 2 * REACH + 1))
        self.distance, self.stands = np.full((2, *cut.shape), np.inf)
        self.normal, self.body = np.zeros((*cut.shape, 2)), np.zeros(cut.shape, int)
        if len(j):
            self._measure(j, i, grid)

    def mirrors(self) -> Mirrors:
        """Find the solid cells `inside` that a stencil of the fluid reaches."""
        cut, own = self._cut, np.zeros(self._cut.shape, bool)
        own[cut.inside] = self._mirroring[cut.inside]
        j, i = np.nonzero(own)
        normal, depth = self.normal[j, i], abs(self.distance[j, i])
        image = 2 * depth[:, None] * normal / np.column_stack((cut.widths[0][i], cut.widths[1][j]))
        up, along = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1].reshape(2, -1)
        share = np.pad(cut.share, REACH)[j[:, None] + up + REACH, i[:, None] + along + REACH]
        # A small cell is a poor source. Ties are broken in a way that a mirror does not change.
        miss = np.hypot(along - image[:, :1], up - image[:, 1:]) + (1 - share)
        miss = np.where(share > 0, miss + 1e-3 * abs(up) + 1e-4 * abs(along), np.inf)
        tied = miss <= miss.min(axis=1, keepdims=True) + 10 * ON_LINE
        source, twin = (
            np.column_stack((j + up[k], i + along[k]))
            for k in (tied.argmax(axis=1), -1 - tied[:, ::-1].argmax(axis=1))
        )
        lever = np.minimum(depth / self.stands[*source.T], _MOST_LEVER)
        return Mirrors(np.column_stack((j, i)), source, twin, normal, lever, self.body[j, i])

    def sunken(self) -> tuple[np.ndarray, Array, Array]:
        """Find the fluid cells `inside` whose centres lie in a body.

        Returns their (j, i), the nearest points of the wall, and a step of a quarter of a cell from
        those into the fluid.
        """
        cut, inside = self._cut, self._cut.inside
        cells = np.argwhere((cut.share[inside] > 0) & (self.distance[inside] <= 0))
        j, i = (cells + [part.start for part in inside]).T
        normal, width = self.normal[j, i], np.minimum(cut.widths[0][i], cut.widths[1][j])
        centres = np.column_stack((cut.centres[0][i], cut.centres[1][j]))
        return cells, centres - self.distance[j, i, None] * normal, width[:, None] / 4 * normal

    def conductances(self) -> Array:
        """Return each cell's wall area over its distance, in m, for stress and heat flux.

        The fluxes between cells take their values to stand at the centres. What they lack for that
        passes straight to the wall, so that a linear profile has its exact flux.
        """
        cut = self._cut
        measured = (cut.share > 0) & np.isfinite(self.stands)
        shift = np.subtract(self.stands, self.distance, out=np.zeros(cut.shape), where=measured)
        area = cut.by_cell(np.hypot(*cut.piece_areas.T))
        dx, dy = cut.widths
        gaps = ((dx[1:] + dx[:-1]) / 2, (dy[1:] + dy[:-1])[:, None] / 2)
        for faces, gap, inner, (before, after) in zip(
            cut.face_areas(), gaps, INNER_FACES, SIDES_OF_FACES, strict=True
        ):
            lacking = faces[inner] * (shift[after] - shift[before]) / gap
            area[before] += lacking
            area[after] -= lacking
        return np.where(measured, np.maximum(area, 0.0) / self.stands, 0.0)

    def _measure(self, j: np.ndarray, i: np.ndarray, grid: GridSettings) -> None:
        cut, walls, faces = self._cut, self._cut.walls, padded_faces(grid)
        start, end = (
            in_metres((walls.cell + ends)[walls.in_grid], faces)
            for ends in (walls.start, walls.end)
        )
        centres = np.column_stack((cut.centres[0][i], cut.centres[1][j]))
        widths = np.column_stack((cut.widths[0][i], cut.widths[1][j]))
        ranks = range(1, min(_CANDIDATES, len(start)) + 1)
        _, pieces = KDTree((start + end) / 2).query(centres, ranks)
        along, away = (end - start)[pieces], centres[:, None] - start[pieces]
        squared = (along**2).sum(axis=2, keepdims=True)
        away -= along * np.clip((away * along).sum(axis=2, keepdims=True) / squared, 0, 1)
        gaps, rounding = np.linalg.norm(away, axis=2), ON_LINE * widths.min(axis=1, keepdims=True)
        least = gaps.min(axis=1, keepdims=True)
        side = np.where(walls.outline.holds(*centres.T), -1.0, 1.0)
        # Between walls that are equally near, the normal is their mean.
        outward = along[..., ::-1] * (1, -1) / np.sqrt(squared)
        off = side[:, None, None] * away / np.maximum(gaps, rounding)[..., None]
        each = np.where((least > rounding)[..., None], off, outward)
        normal = (each * (gaps <= least + rounding)[..., None]).sum(axis=1)
        size = np.linalg.norm(normal, axis=1, keepdims=True)
        normal = np.where(size > 0.1, normal / np.maximum(size, 0.1), 0.0)
        extent = np.maximum((abs(normal) * widths).sum(axis=1), widths.min(axis=1))
        self.distance[j, i], self.normal[j, i] = side * least[:, 0], normal
        self.stands[j, i] = np.maximum(self.distance[j, i], _NEAREST * extent)
        self.body[j, i] = walls.body[walls.in_grid][pieces[range(len(j)), gaps.argmin(axis=1)]]
