"""The volumes of a grid's cells, and averages of a field over the cells of another grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vleflow.solver.problem.parts import Array

# An overlap below this share of both cells is a face that two grids round differently.
_SLIVER = 1e-9


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells between these faces: 1 m deep, or whole rings in an axisymmetric grid."""

    x_faces: Array
    y_faces: Array
    geometry: str

    @property
    def volumes(self) -> Array:
        """m3, of shape (ny, nx)."""
        along_x, along_y = self._swept()
        return np.outer(np.diff(along_y), np.diff(along_x))

    def coverage(self, source: "Cells") -> Array:
        """The share of each cell's volume that lies within `source`."""
        x, y = map(_overlaps, self._swept(), source._swept())
        return np.outer(y.sum(axis=1), x.sum(axis=1)) / self.volumes

    def averages(self, source: "Cells", values: Array) -> Array:
        """The mean by volume, over each cell, of `values` in the cells of `source`.

        So a density keeps its integral. NaN is left out, and a cell with nothing else is NaN.
        """
        x, y = map(_overlaps, self._swept(), source._swept())
        known = np.isfinite(values)
        amount, volume = (y @ (x @ each.T).T for each in (np.where(known, values, 0), 1.0 * known))
        return np.divide(amount, volume, out=np.full(volume.shape, np.nan), where=volume > 0)

    def _swept(self) -> tuple[Array, Array]:
        """A measure along each axis, such that a volume is the product of their differences."""
        radial = self.geometry == "axisymmetric"
        return self.x_faces, np.pi * self.y_faces**2 if radial else self.y_faces


def _overlaps(target: Array, source: Array) -> Any:
    """A sparse matrix of the lengths that each target interval shares with each source interval."""
    from scipy.sparse import csr_array

    edges = np.union1d(target, source)
    edges = edges[(max(target[0], source[0]) <= edges) & (edges <= min(target[-1], source[-1]))]
    rows, columns = (np.searchsorted(faces, edges[:-1], "right") - 1 for faces in (target, source))
    lengths = np.diff(edges)
    kept = lengths > _SLIVER * np.minimum(np.diff(target)[rows], np.diff(source)[columns])
    shape = (len(target) - 1, len(source) - 1)
    return csr_array((lengths[kept], (rows[kept], columns[kept])), shape)
