"""One rank's rectangle of the grid, with its ghost cells and its metrics."""

import numpy as np

from vleflow.solver.problem.parts import Array, Axis
from vleflow.solver.problem.settings import Settings

# Rows of an axis's metrics, by cell, ghosts included. Those named PER are in 1/m.
ONE = 0
PER_WIDTH = 1
PER_GAP = 2  # from the centre before to this one
PER_SPAN = 3  # from the centre before to the one after
PER_RADIUS = 4  # 0 where the axis is no radius
PER_FACE_RADIUS = 5  # of the lower face; 0 on the axis too
MEASURE = 6  # a cell's volume is the product of its two measures
FACE_AREA, MEAN_AREA = 7, 8  # in a duct or a sphere, in m2: of the lower face, and of the cell

_UNIT_DEPTH = Axis(0.0, 1.0, 1)


class Block:
    """The cells `rows` by `columns` of the grid."""

    def __init__(self, settings: Settings, rows: slice, columns: slice, ghosts: int) -> None:
        grid, sides = settings.grid, settings.boundaries
        self.rows, self.columns = rows, columns
        self.ny, self.nx = rows.stop - rows.start, columns.stop - columns.start
        self.ghosts = gy, gx = (ghosts if grid.y else 0, ghosts)
        self.shape = (self.ny + 2 * gy, self.nx + 2 * gx)
        self.interior = (..., slice(gy, gy + self.ny), slice(gx, gx + self.nx))
        self.axisymmetric = grid.geometry == "axisymmetric"

        self.x_faces, self.y_faces = grid.x.faces(), (grid.y or _UNIT_DEPTH).faces()
        self.x = 0.5 * (self.x_faces[1:] + self.x_faces[:-1])
        self.y = 0.5 * (self.y_faces[1:] + self.y_faces[:-1])
        x = _metrics(grid.x, gx, sides.left.kind == "periodic", radial=False)
        y = _metrics(grid.y or _UNIT_DEPTH, gy, sides.bottom.kind == "periodic", self.axisymmetric)
        x[FACE_AREA:] = 1.0
        if (sections := grid.cross_sections()) is not None:
            _add_cross_sections(x, *sections, gx, sides.left.kind == "periodic")
        self.has_cross_sections = sections is not None
        if grid.y is None:
            y[PER_WIDTH:MEASURE] = 0.0
        self.x_metrics = x[:, columns.start : columns.stop + 2 * gx].copy()
        self.y_metrics = y[:, rows.start : rows.stop + 2 * gy].copy()

    def flat(self, j: np.ndarray | int, i: np.ndarray | int) -> np.ndarray:
        """The place in a plane of the cell (j, i), counted from the first interior cell."""
        return np.asarray((j + self.ghosts[0]) * self.shape[1] + i + self.ghosts[1])

    def describe(self, j: int, i: int) -> str:
        """The number and the place of a cell, counted from the first interior one, in words."""
        row, column = j + self.rows.start, i + self.columns.start
        if not self.ghosts[0]:
            return f"cell {column} at x = {self.x[column]:.6g} m"
        return f"cell ({column}, {row}) at x = {self.x[column]:.6g} m, y = {self.y[row]:.6g} m"

    def per_widths(self) -> tuple[Array, Array]:
        """1 / dx and 1 / dy of the interior, which broadcast to (ny, nx)."""
        _, rows, columns = self.interior
        return self.x_metrics[PER_WIDTH, columns], self.y_metrics[PER_WIDTH, rows, None]

    def girth(self, y: float) -> float:
        """The area of a face at `y`, per length along x."""
        return 2 * np.pi * y if self.axisymmetric else 1.0


def _metrics(axis: Axis, ghosts: int, periodic: bool, radial: bool) -> Array:
    faces = axis.faces()
    widths = axis.widths()
    padded = np.pad(widths, ghosts + 1, "wrap" if periodic else "symmetric")
    gaps = 0.5 * (padded[1:] + padded[:-1])
    metrics = np.zeros((MEAN_AREA + 1, axis.cells + 2 * ghosts))
    metrics[ONE] = 1.0
    metrics[PER_WIDTH] = 1 / padded[1:-1]
    metrics[PER_GAP] = 1 / gaps[:-1]
    metrics[PER_SPAN] = 1 / (gaps[1:] + gaps[:-1])
    inside = slice(ghosts, ghosts + axis.cells)
    metrics[MEASURE, inside] = widths
    if radial:
        radii = 0.5 * (faces[1:] + faces[:-1])
        metrics[PER_RADIUS, inside] = 1 / radii
        metrics[MEASURE, inside] *= 2 * np.pi * radii
        np.divide(1, faces, metrics[PER_FACE_RADIUS, ghosts:][: len(faces)], where=faces > 0)
    return metrics


def _add_cross_sections(
    metrics: Array, areas: Array, volumes: Array, ghosts: int, periodic: bool
) -> None:
    inside = slice(ghosts, -ghosts)
    means = volumes / metrics[MEASURE, inside]
    metrics[MEASURE, inside] = volumes
    metrics[MEAN_AREA] = np.pad(means, ghosts, "wrap" if periodic else "symmetric")
    padded = (
        np.pad(areas[:-1], ghosts, "wrap") if periodic else np.pad(areas, ghosts, "reflect")[:-1]
    )
    metrics[FACE_AREA] = padded
