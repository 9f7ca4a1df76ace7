"""Writes a snapshot's blocks to a file of its own, all or nothing.

The first rank lays the file out, and each rank then writes its own cells to their addresses. A
dataset over the cells holds the blocks one after another, each row by row.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import h5py
import numpy as np

from vleflow._version import __version__
from vleflow.solver.files.fields_layout import creating, dtype_of
from vleflow.solver.files.folder import FORMAT_VERSION, naming, replacing
from vleflow.solver.files.variables import Variable
from vleflow.solver.mesh.boxes import BOTTOM, LEFT, LEVEL, before, cells_in, numbered
from vleflow.solver.mesh.grid import MEASURE
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.parts import Array

if TYPE_CHECKING:
    from vleflow.solver.mesh.blocks import Blocks, Mesh

_GEOMETRY = {
    "volume": (np.dtype("<f8"), "m3", "volume of fluid"),
    "level": (np.dtype("i1"), "1", "level of refinement"),
    "points": (np.dtype("<f8"), "m", "x and y of the cells' corners"),
    "corners": (np.dtype("<i8"), "1", "each cell's points, anticlockwise"),
}
GEOMETRY_BYTES = 60  # of a cell, which has a little over one point

Places = dict[str, tuple[int, np.dtype]]  # each dataset's address and type


def write_levels(
    path: Path, blocks: "Blocks", ranks: Ranks, variables: Mapping[str, Variable],
    field: Callable[[str], Array], volumes: Array, species: int, single_precision: bool,
    run_id: str,
) -> None:  # fmt: skip
    """Write each `field` and the fluid's `volumes` in all ranks' blocks. All call it together."""
    mesh, first = blocks.mesh, blocks.numbers[0]
    cell, point = before(mesh.ny * mesh.nx)[first], before((mesh.ny + 1) * (mesh.nx + 1))[first]

    def own() -> Iterator[tuple[str, int, np.ndarray]]:
        for name in variables:
            for k, values in enumerate(field(name).reshape(-1, blocks.cells)):
                yield name, k * mesh.cells + cell, values
        yield "volume", cell, volumes
        yield "level", cell, blocks.by_cell(blocks.boxes[:, LEVEL])
        points, corners = _geometry(blocks)
        yield "points", 2 * point, points
        yield "corners", 4 * cell, corners + point

    with ExitStack() as stack:

        def begin() -> tuple[Path, Places]:
            path.parent.mkdir(exist_ok=True)
            scratch = stack.enter_context(replacing(path))
            return scratch, _lay_out(scratch, mesh, variables, species, single_precision, run_id)

        scratch, places = ranks.on_first(begin)
        with ranks.together(), naming(path), scratch.open("r+b") as file:
            for name, offset, values in own():
                address, dtype = places[name]
                file.seek(address + int(offset) * dtype.itemsize)
                file.write(np.ascontiguousarray(values, dtype).data)
            file.flush()
            os.fsync(file.fileno())
        ranks.on_first(stack.close)


def _lay_out(
    path: Path, mesh: "Mesh", variables: Mapping[str, Variable], species: int,
    single_precision: bool, run_id: str,
) -> Places:  # fmt: skip
    levels, cells, points = mesh.levels, mesh.cells, int((mesh.ny + 1) @ (mesh.nx + 1))
    shapes = {"Y": (species, cells), "points": (points, 2), "corners": (cells, 4)}
    wanted = {
        name: (dtype_of(name, single_precision), *variable[:2])
        for name, variable in variables.items()
    } | _GEOMETRY
    with creating(path) as file:
        geometry = levels.grids[0].geometry
        file.attrs.update(format_version=FORMAT_VERSION, vleflow_version=__version__, run_id=run_id)
        file.attrs.update(levels=levels.last, geometry=geometry, dimensions=levels.halved.sum())
        file.attrs["by_mass"] = [name for name, each in variables.items() if each.by_mass]
        fixed = {"blocks": mesh.boxes, "x_faces": levels.x_faces[-1], "y_faces": levels.y_faces[-1]}
        if levels.has_cross_sections:
            fixed["x_volumes"] = levels.x_metrics[MEASURE, levels.starts[-1, 1] : -levels.ghosts[1]]
        for name, values in fixed.items():
            file.create_dataset(name, data=values, track_times=False)
        file["blocks"].attrs["columns"] = "level, first row, last row + 1, first column, last + 1"
        for name, (dtype, units, long_name) in wanted.items():
            shape = shapes.get(name, (cells,))
            plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            plist.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            file.create_dataset(
                name, shape, dtype, dcpl=plist, fill_time="never", track_times=False
            )
            file[name].attrs.update(units=units, long_name=long_name)
        return {name: (file[name].id.get_offset(), file[name].dtype) for name in wanted}


def _geometry(blocks: "Blocks") -> tuple[Array, np.ndarray]:
    """Return the points of a rank's blocks, and the numbers among them of each cell's corners."""
    levels, boxes, (ny, nx) = blocks.levels, blocks.boxes, (blocks.table[n] for n in ("ny", "nx"))
    block, number = numbered((ny + 1) * (nx + 1))
    places = np.divmod(number, nx[block] + 1) + boxes[:, [BOTTOM, LEFT]][block].T
    j, i = places << np.outer(levels.halved, levels.last - boxes[block, LEVEL])
    points = np.column_stack((levels.x_faces[-1][i], levels.y_faces[-1][j]))
    block, j, i = cells_in(boxes)
    row = nx[block] + 1
    first = before((ny + 1) * (nx + 1))[block] + j * row + i
    return points, np.column_stack((first, first + 1, first + row + 1, first + row))
