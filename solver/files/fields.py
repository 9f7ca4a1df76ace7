"""Writes snapshots to fields.h5, which is a complete, readable file at every moment.

Each rank writes its own block of cells, and the cost of a snapshot does not depend on how many
there are. `fields_layout` explains how.
"""

import math
import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from vleflow._errors import InputError
from vleflow.solver.files.fields_layout import (
    Label,
    Place,
    dtype_of,
    find_places,
    lay_out,
    reading,
)
from vleflow.solver.files.folder import naming, replacing
from vleflow.solver.files.history import history_bytes
from vleflow.solver.files.levels.writing import GEOMETRY_BYTES
from vleflow.solver.files.migrations import ADDED_FIELDS
from vleflow.solver.files.variables import COMMON_FIELDS, VARIABLES, Variable
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.extensions import count_declared
from vleflow.solver.problem.parts import Array
from vleflow.solver.problem.settings import Settings

# The numbers that a checkpoint holds for each cell and species, and for each cell besides,
# rounded up. Three checkpoints exist for a moment, before the oldest is deleted.
CHECKPOINT_NUMBERS = (5, 25)
CHECKPOINTS_AT_ONCE = 3
# Copying goes by bands of about this many cells, so that no rank holds the whole grid.
BAND_CELLS = 2**19


def snapshot_bytes(settings: Settings, single_precision: bool, cells: int | None = None) -> int:
    """Return the size of one snapshot. A refined one has `cells`, by default the base grid's."""
    base = math.prod(settings.grid.shape)
    planes = {"time": 0, "Y": len(settings.fluid.names)}
    sizes = (planes.get(name, 1) * dtype_of(name, single_precision).itemsize for name in VARIABLES)
    added = count_declared(settings, "scalars", "fields")
    cell = sum(sizes) + added * dtype_of("rho", single_precision).itemsize
    return base * cell + (cells or base) * (cell + GEOMETRY_BYTES) * bool(settings.grid.levels)


def disk_bytes(
    settings: Settings, single_precision: bool, cells: int | None = None, rows: int = 0
) -> int:
    """Estimate the room for snapshots, checkpoints and `rows` of history, without the table."""
    cells = cells or math.prod(settings.grid.shape)
    per_species, others = CHECKPOINT_NUMBERS
    others += count_declared(settings, "scalars", "fields")  # a field may be a remembered plane
    checkpoint = 8 * cells * (per_species * len(settings.fluid.names) + others)
    snapshots = len(settings.output_times) + 2
    snapshot = snapshot_bytes(settings, single_precision, cells)
    history, its_copy = history_bytes(settings, rows)
    return snapshots * snapshot + history + CHECKPOINTS_AT_ONCE * (checkpoint + its_copy)


def check_room(folder: Path, needed: int) -> None:
    """Refuse a run that needs more bytes than are free where `folder` is, or will be."""
    folder = folder.absolute()
    free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
    if needed > free:
        raise InputError(
            f"output: the run needs about {needed / 1e9:.3g} GB in {folder}, and "
            f"{free / 1e9:.3g} GB are free; write fewer snapshots, set output.precision to "
            "single, or use another disk"
        )


def prepare_fields(
    path: Path, settings: Settings, label: Label, capacity: int,
    fields: Mapping[str, Variable] = COMMON_FIELDS,
) -> dict[str, Place]:  # fmt: skip
    """Make `path` a file of this case with room for `capacity` snapshots, keeping those it has."""
    if path.exists():
        with reading(path) as file:
            same_case = file.attrs["case"] == label.case
        if same_case and (places := find_places(path, capacity, fields)):
            return places
    with replacing(path) as scratch:
        lay_out(scratch, settings, label, capacity, fields)
        places = find_places(scratch, capacity, fields)
        assert places is not None
        with FieldWriter(scratch, places, Ranks()) as writer:
            writer.show(writer.copy(path) if path.exists() else 0)
    return places


class FieldWriter:
    """Adds snapshots to a file that `prepare_fields` made. All ranks call it together."""

    def __init__(self, path: Path, places: dict[str, Place], ranks: Ranks) -> None:
        self._path, self._places, self._ranks = path, places, ranks
        self._fields = [name for name in places if name != "time"]
        self._file = path.open("r+b", buffering=0)

    def __enter__(self) -> "FieldWriter":
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def write(
        self, index: int, time: float, field: Callable[[str], Array], block: tuple[slice, slice]
    ) -> None:
        """Write this rank's `block` of snapshot `index`, and show it once all of it is on disk."""
        corner = (block[0].start, block[1].start)
        with self._ranks.together():
            for name in self._fields:
                values = field(name)
                for plane in np.ndindex(values.shape[:-2]):
                    self._put_rows(name, (index, *plane), corner, values[plane])
            if self._ranks.first:
                self._put_time(index, time)
            self.sync()
        self._ranks.on_first(lambda: self.show(index + 1))

    def show(self, count: int) -> None:
        """Set the length of the time axis of every dataset, in one write."""
        addresses = [place.length_address for place in self._places.values()]
        start = min(addresses)
        self._file.seek(start)
        headers = bytearray(self._file.read(max(addresses) + 8 - start))
        for address in addresses:
            headers[address - start : address - start + 8] = count.to_bytes(8, "little")
        self._put(start, memoryview(headers))

    def sync(self) -> None:
        """Bring all that was written to the disk."""
        with naming(self._path):
            os.fsync(self._file.fileno())

    def copy(self, source: Path) -> int:
        """Take over the snapshots of another file on the same grid, and return their number."""
        with reading(source) as file:
            times = file["time"][:]
            for name in self._fields:
                earlier = ADDED_FIELDS.get(name, np.nan)
                dataset = file.get(name, np.broadcast_to(earlier, file["rho"].shape))
                *planes, ny, nx = dataset.shape
                band = max(1, BAND_CELLS // nx)
                for plane in np.ndindex(len(times), *planes[1:]):
                    for j in range(0, ny, band):
                        self._put_rows(name, plane, (j, 0), dataset[*plane, j : j + band])
        for index, time in enumerate(times):
            self._put_time(index, time)
        return len(times)

    def _put_time(self, index: int, time: float) -> None:
        place = self._places["time"]
        self._put(place.address((index,)), np.array([time], place.dtype).data)

    def _put_rows(
        self, name: str, plane: tuple[int, ...], corner: tuple[int, int], values: Array
    ) -> None:
        place = self._places[name]
        values = np.ascontiguousarray(values, place.dtype)
        chunk_rows, width = place.chunk[-2:]
        row = 0
        while row < len(values):
            j = corner[0] + row
            # Whole rows of one chunk follow each other in the file.
            rows = chunk_rows - j % chunk_rows if values.shape[1] == width else 1
            self._put(place.address((*plane, j, corner[1])), values[row : row + rows].data)
            row += rows

    def _put(self, address: int, data: memoryview) -> None:
        data = data.cast("B")
        with naming(self._path):
            self._file.seek(address)
            while data:
                data = data[self._file.write(data) :]
