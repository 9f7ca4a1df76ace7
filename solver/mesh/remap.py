"""The volumes of a grid's cells, and averages of a field over the cells of another grid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vleflow.solver.problem.parts import Array

# An overlap below this share of both cells is a face that two grids round differently.
_SLIVER = 1e-9
# A field that is uniform within this share of itself bounds no slope.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells between these faces: 1 m deep, or whole rings in an axisymmetric grid."""

    x_faces: Array
    y_faces: Array
    geometry: str
    along_x: Array | None = None  # in a duct or a sphere, the cells' volumes

    @property
    def volumes(self) -> Array:
        """m3, of shape (ny, nx)."""
        along_x, along_y = self._swept()
        return np.outer(np.diff(along_y), np.diff(along_x))

    def averages(self, source: "Cells", planes: Array) -> Array:
        """Average fields (field, ny, nx) from the cells of `source` over these, by volume.

        Within those a field is linear, with no new extreme, and so a density keeps its integral.
        All fields' slopes are cut back alike, which keeps any linear relation between them, such as
        a uniform velocity. NaN is left out, and a cell with nothing else is NaN.
        """
        measures = np.isfinite(planes).all(axis=0) * 1.0
        own, source = straightened(self, source)
        for faces, source_faces in zip(own._swept(), source._swept(), strict=True):
            lengths, moments = _overlaps(faces, source_faces)
            pairs = zip(
                np.where(measures > 0, planes, 0), _slopes(planes, source_faces), strict=True
            )
            # Each product turns the array, so that the other axis comes last.
            amounts = [lengths @ (measures * a).T + moments @ (measures * b).T for a, b in pairs]
            measures = lengths @ measures.T
            planes = np.array(amounts) / np.where(measures > 0, measures, np.nan)
        return planes

    def _swept(self) -> tuple[Array, Array]:
        """Return a measure along each axis, whose differences multiply to give the volumes."""
        if self.along_x is not None:
            return np.append(0.0, np.cumsum(self.along_x)), self.y_faces
        radial = self.geometry == "axisymmetric"
        return self.x_faces, np.pi * self.y_faces**2 if radial else self.y_faces


def straightened(first: Cells, second: Cells) -> tuple[Cells, Cells]:
    """Make two grids of one duct or sphere plane, with x the volume from a common place.

    Other grids come back as they are, but for the volumes that only one of them has.
    """
    if first.along_x is None or second.along_x is None:
        return replace(first, along_x=None), replace(second, along_x=None)
    start = max(first.x_faces[0], second.x_faces[0])

    def straight(cells: Cells) -> Cells:
        swept, reach = cells._swept()[0], 3 if cells.geometry == "spherical" else 1
        swept -= np.interp(start**reach, cells.x_faces**reach, swept)
        return Cells(swept, cells.y_faces, "planar")

    return straight(first), straight(second)


def _overlaps(target: Array, source: Array) -> tuple[Any, Any]:
    """Sparse matrices of the length that each target interval shares with each source interval,
    and of that length's moment about the source interval's middle."""
    from scipy.sparse import csr_array

    edges = np.union1d(target, source)
    edges = edges[(max(target[0], source[0]) <= edges) & (edges <= min(target[-1], source[-1]))]
    rows, columns = (np.searchsorted(faces, edges[:-1], "right") - 1 for faces in (target, source))
    lengths = np.diff(edges)
    moments = lengths * (edges[1:] + edges[:-1] - source[columns + 1] - source[columns]) / 2
    kept = lengths > _SLIVER * np.minimum(np.diff(target)[rows], np.diff(source)[columns])
    places, shape = (rows[kept], columns[kept]), (len(target) - 1, len(source) - 1)
    return csr_array((lengths[kept], places), shape), csr_array((moments[kept], places), shape)


def _slopes(planes: Array, faces: Array) -> Array:
    """Return limited central slopes along the last axis; 0 at the ends and beside NaN."""
    widths, centres = np.diff(faces)[1:-1], (faces[1:] + faces[:-1]) / 2
    steps = np.diff(planes)
    below, above = steps[..., :-1], steps[..., 1:]
    central = (below + above) / (centres[2:] - centres[:-2])
    room = np.where(below * above > 0, np.minimum(abs(below), abs(above)), 0)
    room += _ROUNDING * abs(planes[..., 1:-1])
    rise = abs(central) * widths / 2
    share = np.divide(room, rise, out=np.ones(rise.shape), where=rise > room).min(axis=0)
    slopes = np.zeros(planes.shape)
    slopes[..., 1:-1] = np.nan_to_num(share * central)
    return slopes
