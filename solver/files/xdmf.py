"""Writes fields.xdmf, through which ParaView reads fields.h5."""

from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from vleflow.solver.files.fields_layout import reading
from vleflow.solver.files.folder import XDMF, naming, replacing
from vleflow.solver.files.variables import VARIABLES

_HEAD = b"""<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="2.0"><Domain>
<Grid Name="snapshots" GridType="Collection" CollectionType="Temporal">
"""
_TAIL = b"</Grid>\n</Domain></Xdmf>\n"


class XdmfWriter:
    """Describes the snapshots in `fields`, then each new one at a cost that does not grow."""

    def __init__(self, fields: Path) -> None:
        self.path, self._fields = fields.with_name(XDMF), escape(fields.name)
        with reading(fields) as file:
            times, self._species = file["time"][:], file["species"].asstr()[:]
            self._shape = [len(file["y"]), len(file["x"])]
            self._dtypes = {name: file[name].dtype for name in VARIABLES if name in file}
        with replacing(self.path) as scratch, scratch.open("wb") as file:
            file.write(_HEAD)
            file.writelines(self._grid(index, time) for index, time in enumerate(times))
            self._end = file.tell()
            file.write(_TAIL)

    def append(self, index: int, time: float) -> None:
        """Add a snapshot. If the disk is full, the file stays as it was."""
        grid = self._grid(index, time)
        with naming(self.path), self.path.open("r+b", buffering=0) as file:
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
        (ny, nx), species = self._shape, self._species
        lines = [
            f'<Grid Name="fields" GridType="Uniform"><Time Value="{float(time)!r}"/>',
            f'<Topology TopologyType="2DRectMesh" Dimensions="{ny + 1} {nx + 1}"/>',
            '<Geometry GeometryType="VXVY">',
            self._dataset("x_faces", [nx + 1], np.dtype(float)),
            self._dataset("y_faces", [ny + 1], np.dtype(float)),
            "</Geometry>",
        ]
        for name in self._dtypes:
            if name not in ("time", "Y"):
                lines.append(self._plane(name, name, [index], [index + 1]))
        for k, name in enumerate(species):
            lines.append(self._plane(f"Y_{name}", "Y", [index, k], [index + 1, len(species)]))
        return "\n".join([*lines, "</Grid>\n"]).encode()

    def _plane(self, label: str, name: str, position: list[int], extent: list[int]) -> str:
        """One (y, x) plane of a dataset, selected twice: each reader knows one of the two ways.

        ParaView's Xdmf3 readers drop a `HyperSlab`, but take a selection that follows the path.
        They match that word's case, so in lower case they pass over it and read the item's text.
        The XDMF 2 reader takes the word in any case, and then reads only the two items inside.
        """
        shape, dtype, ones = self._shape, self._dtypes[name], [1] * len(position)
        slab = [_words(part) for part in ([*position, 0, 0], [*ones, 1, 1], [*ones, *shape])]
        return (
            f'<Attribute Name={quoteattr(label)} Center="Cell">'
            f'<DataItem ItemType="hyperslab" {_attributes(shape, dtype)}>'
            f"{self._fields}:/{name}|{':'.join(slab)}:{_words(extent + shape)}"
            f'<DataItem Format="XML" NumberType="Int" Dimensions="3 {len(position) + 2}">'
            f"{' '.join(slab)}</DataItem>"
            f"{self._dataset(name, extent + shape, dtype)}</DataItem></Attribute>"
        )

    def _dataset(self, name: str, shape: list[int], dtype: np.dtype[Any]) -> str:
        return f"<DataItem {_attributes(shape, dtype)}>{self._fields}:/{name}</DataItem>"


def _attributes(shape: list[int], dtype: np.dtype[Any]) -> str:
    return (
        f'Format="HDF" NumberType="{"Float" if dtype.kind == "f" else "Char"}" '
        f'Precision="{dtype.itemsize}" Dimensions="{_words(shape)}"'
    )


def _words(numbers: list[int]) -> str:
    return " ".join(map(str, numbers))
