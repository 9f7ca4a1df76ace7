"""Writes fields.xdmf, through which ParaView reads fields.h5."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np

from vleflow.solver.files.fields_layout import VARIABLES, dtype_of
from vleflow.solver.files.folder import FIELDS, naming, replacing
from vleflow.solver.problem.settings import Settings

_HEAD = b"""<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="2.0"><Domain>
<Grid Name="snapshots" GridType="Collection" CollectionType="Temporal">
"""
_TAIL = b"</Grid>\n</Domain></Xdmf>\n"


class XdmfWriter:
    """Describes the snapshots at `times`, and then each new one at a cost that does not grow."""

    def __init__(
        self, path: Path, settings: Settings, single_precision: bool, times: Sequence[float]
    ) -> None:
        self._path, self._settings, self._single = path, settings, single_precision
        with replacing(path) as scratch, scratch.open("wb") as file:
            file.write(_HEAD)
            file.writelines(self._grid(index, time) for index, time in enumerate(times))
            self._end = file.tell()
            file.write(_TAIL)

    def append(self, index: int, time: float) -> None:
        """Add a snapshot. If the disk is full, the file stays as it was."""
        grid = self._grid(index, time)
        with naming(self._path), self._path.open("r+b", buffering=0) as file:
            try:
                file.seek(self._end)
                rest = grid + _TAIL
                while rest:
                    rest = rest[file.write(rest) :]
            except OSError:
                with suppress(OSError):
                    file.seek(self._end)
                    file.write(_TAIL)
                    file.truncate()
                raise
        self._end += len(grid)

    def _grid(self, index: int, time: float) -> bytes:
        ny, nx = self._settings.grid.shape
        species = self._settings.fluid.names
        lines = [
            f'<Grid Name="fields" GridType="Uniform"><Time Value="{float(time)!r}"/>',
            f'<Topology TopologyType="2DRectMesh" Dimensions="{ny + 1} {nx + 1}"/>',
            '<Geometry GeometryType="VXVY">',
            _dataset("x_faces", [nx + 1], np.dtype(float)),
            _dataset("y_faces", [ny + 1], np.dtype(float)),
            "</Geometry>",
        ]
        for name in VARIABLES:
            if name not in ("time", "Y"):
                lines.append(self._plane(name, name, [index], [index + 1]))
        for k, name in enumerate(species):
            lines.append(self._plane(f"Y_{name}", "Y", [index, k], [index + 1, len(species)]))
        return "\n".join([*lines, "</Grid>\n"]).encode()

    def _plane(self, label: str, name: str, position: list[int], extent: list[int]) -> str:
        shape, ones = list(self._settings.grid.shape), [1] * len(position)
        start_stride_count = [*position, 0, 0, *ones, 1, 1, *ones, *shape]
        return (
            f'<Attribute Name={quoteattr(label)} Center="Cell">'
            f'<DataItem ItemType="HyperSlab" Dimensions="{_words(shape)}">'
            f'<DataItem Dimensions="3 {len(position) + 2}" NumberType="Int">'
            f"{_words(start_stride_count)}</DataItem>"
            f"{_dataset(name, extent + shape, dtype_of(name, self._single))}</DataItem></Attribute>"
        )


def _dataset(name: str, shape: list[int], dtype: np.dtype[Any]) -> str:
    return (
        f'<DataItem Format="HDF" NumberType="{"Float" if dtype.kind == "f" else "Char"}" '
        f'Precision="{dtype.itemsize}" Dimensions="{_words(shape)}">{FIELDS}:/{name}</DataItem>'
    )


def _words(numbers: list[int]) -> str:
    return " ".join(map(str, numbers))
