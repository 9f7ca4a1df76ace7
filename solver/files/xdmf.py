"""Writes fields.xdmf, through which ParaView reads fields.h5, or a refined run's levels."""

from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from vleflow.solver.files.fields_layout import reading, stored_fields
from vleflow.solver.files.folder import XDMF, level_file, naming, replacing

HEAD = b"""<?xml version="1.0" encoding="utf-8"?>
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
            self._refined = fields if "levels" in file.attrs else None
            self._shape = [len(file["y"]), len(file["x"])]
            self._dtypes = {name: file[name].dtype for name in stored_fields(file)}
        with replacing(self.path) as scratch, scratch.open("wb") as file:
            file.write(HEAD)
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
        start = f'<Grid Name="fields" GridType="Uniform"><Time Value="{float(time)!r}"/>'
        has_levels = self._refined and level_file(self._refined, index).is_file()
        lines = self._levels(index) if has_levels else self._base_grid(index)
        return "\n".join([start, *lines, "</Grid>\n"]).encode()

    def _levels(self, index: int) -> list[str]:
        """Describe the cells of all levels, as one mesh of quadrilaterals."""
        assert self._refined is not None
        path = level_file(self._refined, index)
        source = f"{path.parent.name}/{path.name}"
        with reading(path) as file:
            cells = len(file["level"])
            names = [name for name in (*self._dtypes, "level") if name != "Y" and name in file]
            corners, points, *planes = (
                _dataset(source, name, list(file[name].shape), file[name].dtype)
                for name in ("corners", "points", *names)
            )
        count = len(self._species)
        planes += [self._slab(source, "Y", [k], [count], [cells]) for k in range(count)]
        labels = [*names, *(f"Y_{name}" for name in self._species)]
        return [
            f'<Topology TopologyType="Quadrilateral" NumberOfElements="{cells}">',
            f"{corners}</Topology>",
            f'<Geometry GeometryType="XY">{points}</Geometry>',
            *map(_attribute, labels, planes),
        ]

    def _base_grid(self, index: int) -> list[str]:
        (ny, nx), species, source = self._shape, self._species, self._fields
        lines = [
            f'<Topology TopologyType="2DRectMesh" Dimensions="{ny + 1} {nx + 1}"/>',
            '<Geometry GeometryType="VXVY">',
            _dataset(source, "x_faces", [nx + 1], np.dtype(float)),
            _dataset(source, "y_faces", [ny + 1], np.dtype(float)),
            "</Geometry>",
        ]
        for name in self._dtypes:
            if name != "Y":
                lines.append(
                    _attribute(name, self._slab(source, name, [index], [index + 1], [ny, nx]))
                )
        for k, name in enumerate(species):
            slab = self._slab(source, "Y", [index, k], [index + 1, len(species)], [ny, nx])
            lines.append(_attribute(f"Y_{name}", slab))
        return lines

    def _slab(
        self, source: str, name: str, position: list[int], extent: list[int], shape: list[int]
    ) -> str:
        """Select one `shape` of a dataset in two ways, since each reader knows only one.

        ParaView's Xdmf3 readers drop a `HyperSlab`, but take a selection that follows the path.
        They match that word's case, so in lower case they pass over it and read the item's text.
        The XDMF 2 reader takes the word in any case, and then reads only the two items inside.
        """
        dtype, rank = self._dtypes[name], len(position + shape)
        parts = (position + [0] * len(shape), [1] * rank, [1] * len(position) + shape)
        slab = [_words(part) for part in parts]
        return (
            f'<DataItem ItemType="hyperslab" {_attributes(shape, dtype)}>'
            f"{source}:/{name}|{':'.join(slab)}:{_words(extent + shape)}"
            f'<DataItem Format="XML" NumberType="Int" Dimensions="3 {rank}">'
            f"{' '.join(slab)}</DataItem>{_dataset(source, name, extent + shape, dtype)}</DataItem>"
        )


def _attribute(label: str, item: str) -> str:
    return f'<Attribute Name={quoteattr(label)} Center="Cell">{item}</Attribute>'


def _dataset(source: str, name: str, shape: list[int], dtype: np.dtype[Any]) -> str:
    return f"<DataItem {_attributes(shape, dtype)}>{source}:/{name}</DataItem>"


def _attributes(shape: list[int], dtype: np.dtype[Any]) -> str:
    kind = "Float" if dtype.kind == "f" else "Char" if dtype.itemsize == 1 else "Int"
    number = f'NumberType="{kind}" Precision="{dtype.itemsize}"'
    return f'Format="HDF" {number} Dimensions="{_words(shape)}"'


def _words(numbers: list[int]) -> str:
    return " ".join(map(str, numbers))
