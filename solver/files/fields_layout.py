"""The layout of fields.h5: an HDF5 file whose every byte has its place before the run starts.

The HDF5 library cannot append safely: a kill or a full disk in the middle of its bookkeeping
loses the whole file, and its lock keeps readers out. So it only lays the file out, as a sparse file
with room for every planned snapshot. The run then writes numbers straight to their addresses, and
shows a finished snapshot by raising the length of the time axis in the datasets' headers.
"""

import io
import math
import struct
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from vleflow._errors import InputError
from vleflow._version import __version__
from vleflow.solver.files.folder import FORMAT_VERSION, check_same_run, check_version
from vleflow.solver.files.variables import COMMON_FIELDS, VARIABLES, Variable
from vleflow.solver.problem.settings import Settings

# Small snapshots share a chunk, which keeps the index small. HDF5 allows no chunk of 4 GiB.
SMALL_CHUNK = 2**16
LARGE_CHUNK = 2**30

_DATASPACE, _CONTINUATION = 0x1, 0x10  # HDF5's numbers for these kinds of header message


@dataclass(frozen=True)
class Label:
    """What a file says of its run. `case` is YAML; `physics` is what a resumed run must share.

    `run_id` tells the files of this run from those of any other.
    """

    name: str
    case: str
    physics: str
    single_precision: bool
    run_id: str = ""


@dataclass(frozen=True)
class Place:
    """Where one dataset lies in the file."""

    dtype: np.dtype[Any]
    chunk: tuple[int, ...]
    addresses: NDArray[np.int64]  # of each chunk, by its position
    length_address: int  # of the eight bytes that hold the number of snapshots

    def address(self, index: tuple[int, ...]) -> int:
        """Return the address of one element."""
        within = 0
        for i, size in zip(index, self.chunk, strict=True):
            within = within * size + i % size
        position = tuple(i // size for i, size in zip(index, self.chunk, strict=True))
        return int(self.addresses[position]) + within * self.dtype.itemsize


def dtype_of(name: str, single_precision: bool) -> np.dtype[Any]:
    """Return the type in which a variable is stored."""
    return np.dtype({"time": "<f8", "phases": "i1"}.get(name, "<f4" if single_precision else "<f8"))


@contextmanager
def reading(path: Path, run_id: str | None = None) -> Iterator[h5py.File]:
    """Open a fields.h5 as it is now, sharing no lock and no cache with other readers.

    With a `run_id`, the file of any other run is refused.
    """
    with path.open("rb", buffering=0) as stream:
        try:
            file = h5py.File(stream, "r")
        except OSError:
            raise InputError(f"{path}: is damaged, or not an HDF5 file") from None
        with file:
            if "vleflow_version" not in file.attrs:
                raise InputError(f"{path}: was not written by vleflow")
            check_version(file.attrs["format_version"], path)
            if run_id is not None:
                check_same_run(file.attrs, run_id, path)
            yield file


@contextmanager
def creating(path: Path, **options: Any) -> Iterator[h5py.File]:
    """Open a new HDF5 file. A failed write is raised at the end, since the library may crash."""
    with _PatientFile(path, "w+") as stream:
        try:
            with h5py.File(stream, "w", **options) as file:
                yield file
        finally:
            if stream.errors:
                raise stream.errors[0]


class _PatientFile(io.FileIO):
    """A file that collects the `errors` of its writes, and does not raise them."""

    errors: tuple[OSError, ...] = ()

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        with self._noting():
            while rest:
                rest = rest[super().write(rest) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._noting():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.errors += (error.with_traceback(None),)


def stored_fields(file: h5py.File) -> dict[str, tuple[str, str]]:
    """Return the units and the long name of each field in a file, those of every run first."""
    found = {name: file.get(name) for name in (*COMMON_FIELDS, *file)}
    return {
        name: (each.attrs["units"], each.attrs["long_name"])
        for name, each in found.items()
        if getattr(each, "ndim", 0) > 2 and "long_name" in each.attrs
    }


def lay_out(
    path: Path, settings: Settings, label: Label, capacity: int, fields: Mapping[str, Variable]
) -> None:
    """Create a file of `capacity` snapshots whose values are yet to be written."""
    grid, fluid, described = settings.grid, settings.fluid, {**fields, "time": VARIABLES["time"]}
    # The earliest format has no checksums, which a change of the headers would break.
    with creating(path, libver=("earliest", "v108")) as file:
        # All headers come first, so that one short write reaches them all.
        growing = {
            name: _growing(file, name, settings, dtype_of(name, label.single_precision), capacity)
            for name in described
        }
        for name, (units, long_name, *_) in described.items():
            growing[name].attrs.update(units=units, long_name=long_name)
        file.attrs.update(
            format_version=FORMAT_VERSION,
            vleflow_version=__version__,
            run_id=label.run_id,
            name=label.name,
            case=label.case,
            physics=label.physics,
            geometry=grid.geometry,
            dimensions=2 if grid.y else 1,
        )
        if grid.levels:
            file.attrs["levels"] = grid.levels
        y_faces = grid.y.faces() if grid.y else np.array([0.0, 1.0])
        for name, faces in (("x", grid.x.faces()), ("y", y_faces)):
            centres = 0.5 * (faces[1:] + faces[:-1])
            _fixed(file, name, centres, "m", f"{name} of the cell centres").make_scale(name)
            edges = _fixed(file, f"{name}_faces", faces, "m", f"{name} of the cell faces")
            edges.make_scale(f"{name}_faces")
        if (sections := grid.cross_sections()) is not None:
            _fixed(file, "area", sections[0], "m2", "cross-section").dims[0].attach_scale(
                file["x_faces"]
            )
            _fixed(file, "volume", sections[1], "m3", "cell volume").dims[0].attach_scale(file["x"])
        if settings.solids:
            _describe_bodies(file, settings)
        names = np.array(fluid.names, dtype=h5py.string_dtype())
        _fixed(file, "species", names, "1", "species").make_scale("species")
        masses = np.array([species.molar_mass for species in fluid.species])
        masses_stored = _fixed(file, "molar_mass", masses, "kg mol-1", "molar mass")
        masses_stored.dims[0].attach_scale(file["species"])
        growing["time"].make_scale("time")
        for name, dataset in growing.items():
            for number, axis in enumerate(_axes(name) if name != "time" else ()):
                dataset.dims[number].attach_scale(file[axis])
            dataset.resize(capacity, axis=0)


def find_places(path: Path, capacity: int, fields: Iterable[str]) -> dict[str, Place] | None:
    """Locate every dataset, or return None if the file has no room for `capacity` snapshots.

    That is also the answer for a file that another program has repacked or compressed, or that
    an earlier release wrote with fewer fields.
    """
    places = {}
    with reading(path) as file, path.open("rb") as stream:
        for name in (*fields, "time"):
            if name not in file:
                return None
            dataset = file[name]
            length_address = _length_address(stream, h5py.h5o.get_info(dataset.id).addr)
            filtered = dataset.id.get_create_plist().get_nfilters()
            if length_address is None or dataset.chunks is None or filtered:
                return None
            addresses = _chunk_addresses(dataset, capacity)
            if not addresses.all():
                return None
            places[name] = Place(dataset.dtype, dataset.chunks, addresses, length_address)
    return places


def _axes(name: str) -> tuple[str, ...]:
    return {"time": ("time",), "Y": ("time", "species", "y", "x")}.get(name, ("time", "y", "x"))


def _fixed(file: h5py.File, name: str, values: Any, units: str, long_name: str) -> h5py.Dataset:
    dataset = file.create_dataset(name, data=values, track_times=False)
    dataset.attrs.update(units=units, long_name=long_name)
    return dataset


def _describe_bodies(file: h5py.File, settings: Settings) -> None:
    from vleflow.solver.bodies.cut_cells import fluid_volumes
    from vleflow.solver.problem.bodies.walls import walls_of

    volumes = _fixed(file, "fluid_volume", fluid_volumes(settings), "m3", "volume of fluid")
    for number, axis in enumerate("yx"):
        volumes.dims[number].attach_scale(file[axis])
    outline = walls_of(settings.solids, settings.grid.finest).outline.points()
    points = _fixed(file, "solid_x", outline[:, 0], "m", "x along the bodies' outline")
    points.make_scale("solid_x")
    heights = _fixed(file, "solid_y", outline[:, 1], "m", "y along the bodies' outline")
    heights.dims[0].attach_scale(points)


def _growing(
    file: h5py.File, name: str, settings: Settings, dtype: np.dtype[Any], capacity: int
) -> h5py.Dataset:
    ny, nx = settings.grid.shape
    sizes = {"species": len(settings.fluid.names), "y": ny, "x": nx}
    chunk = {"species": 1, "y": min(ny, max(1, LARGE_CHUNK // (nx * dtype.itemsize))), "x": nx}
    axes = _axes(name)[1:]
    shape, piece = [sizes[axis] for axis in axes], [chunk[axis] for axis in axes]
    together = min(capacity, max(1, SMALL_CHUNK // (math.prod(piece) * dtype.itemsize)))
    plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    plist.set_chunk((together, *piece))
    plist.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    plist.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    plist.set_obj_track_times(False)
    space = h5py.h5s.create_simple((0, *shape), (h5py.h5s.UNLIMITED, *shape))
    kind = h5py.h5t.py_create(dtype)
    return h5py.Dataset(h5py.h5d.create(file.id, name.encode(), kind, space, plist))


def _chunk_addresses(dataset: h5py.Dataset, capacity: int) -> NDArray[np.int64]:
    """List the address of each chunk of the first `capacity` snapshots, or 0 if it has none."""
    chunk = dataset.chunks
    counts = [-(-n // size) for n, size in zip((capacity, *dataset.shape[1:]), chunk, strict=True)]
    addresses = np.zeros(counts, np.int64)

    def note(found: Any) -> None:
        position = tuple(i // size for i, size in zip(found.chunk_offset, chunk, strict=True))
        if position[0] < counts[0]:
            addresses[position] = found.byte_offset

    dataset.id.chunk_iter(note)
    return addresses


def _length_address(stream: BinaryIO, header: int) -> int | None:
    """Find the address of a dataset's first dimension, or None in a header of a later version.

    See the HDF5 File Format Specification: the version 1 object header and dataspace message.
    """

    def read(layout: str, address: int) -> tuple[int, ...]:
        stream.seek(address)
        return struct.unpack(layout, stream.read(struct.calcsize(layout)))

    version, size = read("<B7xI", header)
    chunks = [(header + 16, size)] if version == 1 else []
    for start, size in chunks:
        address = start
        while address < start + size:
            kind, length, message_version = read("<HH4xB", address)
            body = address + 8
            if kind == _DATASPACE:
                return body + 8 if message_version == 1 else None
            if kind == _CONTINUATION:
                more, more_size = read("<QQ", body)
                chunks.append((more, more_size))
            address = body + length
    return None
