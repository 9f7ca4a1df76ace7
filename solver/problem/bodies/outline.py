"""The bodies as polygons, and the outline of them all."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from vleflow.solver.problem.parts import Array, Body, Box, Ellipse, GridSettings, Polygon

# An ellipse is this polygon on any grid. It strays from the curve by 8e-7 of the radius.
_ELLIPSE_CORNERS = 2048


def padded_faces(grid: GridSettings) -> tuple[Array, Array]:
    """Return the faces along x and y, with one more cell beyond each side."""
    assert grid.y is not None
    x, y = (np.pad(axis.faces(), 1, "reflect", reflect_type="odd") for axis in (grid.x, grid.y))
    return x, y


def polygon_of(shape: Box | Ellipse | Polygon, grid: GridSettings) -> Any:
    """Return a shape as a shapely polygon. An unbounded box ends beyond the grid."""
    if isinstance(shape, Polygon):
        return shapely.Polygon(shape.points)
    if isinstance(shape, Box):
        x, y = padded_faces(grid)
        (left, right), (bottom, top) = shape.x or (x[0], x[-1]), shape.y or (y[0], y[-1])
        return shapely.box(left, bottom, right, top)
    turn = 2 * np.pi / _ELLIPSE_CORNERS
    same_area = np.sqrt(turn / np.sin(turn)) / 2
    (a, b), angles = shape.diameters, turn * np.arange(_ELLIPSE_CORNERS)
    points = same_area * (a * np.cos(angles) + 1j * b * np.sin(angles)) * np.exp(1j * shape.angle)
    return shapely.Polygon(np.column_stack((points.real, points.imag)) + shape.center)


class Outline:
    """The outline of the `bodies`' polygons. `whole` is their union, to a cell beyond the grid."""

    def __init__(self, solids: Sequence[Body], grid: GridSettings) -> None:
        x, y = padded_faces(grid)
        self.bodies = [polygon_of(solid.shape, grid) for solid in solids]
        clipped = shapely.union_all(self.bodies) & shapely.box(x[0], y[0], x[-1], y[-1])
        self.whole = shapely.MultiPolygon(
            [shapely.geometry.polygon.orient(part) for part in areas_of(clipped)]
        )
        shapely.prepare([self.whole, *self.bodies])

    def rings(self) -> list[Array]:
        """Return closed lines of points (x, y), each with the body on its left."""
        rings = shapely.get_rings(shapely.get_parts(self.whole))
        return [shapely.get_coordinates(ring) for ring in rings]

    def points(self) -> Array:
        """Return the `rings` in one array, with a point of NaN after each."""
        return np.concatenate([np.vstack((ring, [np.nan, np.nan])) for ring in self.rings()])

    def holds(self, x: Any, y: Any) -> Any:
        """Say whether points lie inside a body."""
        return shapely.contains_xy(self.whole, x, y)

    def body_at(self, x: Array, y: Array) -> np.ndarray:
        """Return the number of the last body that holds each point, or else of the nearest."""
        numbers = np.full(len(x), -1)
        for number, body in enumerate(self.bodies):
            left, bottom, right, top = body.bounds
            near = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
            numbers[near[shapely.intersects_xy(body, x[near], y[near])]] = number
        loose = numbers < 0
        numbers[loose] = shapely.STRtree(self.bodies).nearest(shapely.points(x[loose], y[loose]))
        return numbers


def areas_of(geometry: Any) -> list[Any]:
    """List a geometry's polygons, without the lines and points where two shapes only touch."""
    return [part for part in shapely.get_parts(geometry) if part.area > 0]
