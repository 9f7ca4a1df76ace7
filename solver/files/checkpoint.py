"""Checkpoints, and tables saved for other runs: numpy archives, whose members carry checksums.

A checkpoint has one part for each rank. The first rank's comes last, and makes it complete. Keys
that start with `cells/` or `global/` are physical, and serve any number of ranks and any later
version. Those with `closure/` hold a rank's table and warm starts, which make a resumed run exact.
They serve every version whose closure has their `layout`. The first part has the history too.

The description's `blocks` has the rows and the columns of each block, and on a refined grid also
its level and its rank. A part's `cells/` hold the rank's blocks one after another, row by row.
"""

import json
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from vleflow._errors import InputError
from vleflow._version import __version__
from vleflow.solver.files.folder import (
    CHECKPOINT_PART,
    FORMAT_VERSION,
    check_same_run,
    check_version,
    check_writable,
    matching,
    replacing,
)
from vleflow.solver.mesh.boxes import BOTTOM, LEFT, LEVEL, RIGHT, meeting, numbered, shapes_of
from vleflow.solver.mesh.ranks import Ranks

if TYPE_CHECKING:
    from vleflow.solver.mesh.blocks import Mesh

State = dict[str, NDArray[Any]]

CELLS, GLOBAL, CLOSURE = "cells/", "global/", "closure/"


class DamagedError(InputError):
    """An archive is missing, cut short, or fails its checksums."""


def write_archive(path: Path, kind: str, arrays: Mapping[str, Any], **about: Any) -> None:
    """Write arrays, all or nothing, with a JSON description."""
    about.update(
        kind=kind, keys=list(arrays), format_version=FORMAT_VERSION, vleflow_version=__version__
    )
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for key, array in {"about": json.dumps(about), **arrays}.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, np.asarray(array, order="C"), allow_pickle=False)


def read_archive(
    path: Path, kind: str, prefix: str | tuple[str, ...] = ""
) -> tuple[dict[str, Any], State]:
    """Read an archive's description, and those arrays whose keys start with `prefix`."""
    with _damage(path), zipfile.ZipFile(path) as archive:

        def member(key: str) -> NDArray[Any]:
            with archive.open(f"{key}.npy") as stream:
                array = np.lib.format.read_array(stream, allow_pickle=False)
                stream.read()  # the checksum is tested at the member's end
            return array

        about = json.loads(str(member("about")))
        check_version(about["format_version"], path)
        if about["kind"] != kind:
            raise InputError(f"{path}: is a {about['kind']}, not a {kind}")
        return about, {key: member(key) for key in about["keys"] if key.startswith(prefix)}


def check_table_target(path: Path) -> None:
    """Refuse to save a table over anything but another table."""
    check_writable(path)
    if path.exists():
        try:
            read_archive(path, "table", ())
        except InputError:
            raise InputError(f"{path}: exists, and is not a table to replace") from None


def write_table_archive(path: Path, arrays: Mapping[str, Any]) -> None:
    """Save a table for other runs."""
    check_table_target(path)
    write_archive(path, "table", arrays)


def _read_rows(path: Path, key: str, widths: np.ndarray) -> Iterator[tuple[tuple[int, ...], Any]]:
    """Read an array of cells in rows of these `widths`, so that the whole is never held.

    Each row comes with its plane and its number. First comes the planes' shape, with no row.
    """
    with _damage(path), zipfile.ZipFile(path) as archive, archive.open(f"{key}.npy") as stream:
        np.lib.format.read_magic(stream)
        (*planes, _, _), _, dtype = np.lib.format.read_array_header_1_0(stream)
        yield tuple(planes), None
        for index in np.ndindex(*planes, len(widths)):
            count = int(widths[index[-1]])
            yield index, np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)
        stream.read()


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # one changed byte can raise almost anything in zipfile or numpy
        cause = getattr(error, "strerror", None) or f"damaged, or not vleflow's ({error})"
        raise DamagedError(f"{path}: {cause}") from None


class Checkpoints:
    """The checkpoints in one folder, of which the last two are kept. All ranks call it together."""

    def __init__(self, folder: Path, ranks: Ranks, run_id: str = "") -> None:
        self._folder, self._ranks, self._run_id = folder, ranks, run_id
        self._good: int | None = None

    def save(self, state: State, mesh: "Mesh", notes: Mapping[str, Any]) -> None:
        """Write a checkpoint, and only then delete all but the one before."""
        ranks = self._ranks
        number = ranks.on_first(self._next_number)
        path = self._part(number, ranks.rank)
        with ranks.together():
            if not ranks.first:
                write_archive(path, "checkpoint", state, run_id=self._run_id)

        def complete() -> None:
            about = {"run_id": self._run_id, "blocks": _listed(mesh), "notes": notes}
            write_archive(path, "checkpoint", state, **about)
            for old_number, part in self._parts():
                if old_number not in (number, self._good):
                    part.unlink()

        ranks.on_first(complete)
        self._good = number

    def numbers(self) -> list[int]:
        """List the complete checkpoints, latest first."""
        return self._ranks.on_first(
            lambda: sorted((n for n, part in self._parts() if part == self._part(n, 0)))[::-1]
        )

    def load(
        self, number: int, mesh_for: Callable[[np.ndarray, State], "Mesh"]
    ) -> tuple["Mesh", State, dict[str, Any]]:
        """Read a mesh, this rank's state on it, and the notes with their `release`.

        Raises DamagedError if a part is damaged. `mesh_for` chooses it, given the boxes of the
        saved blocks and the global arrays.
        """
        ranks = self._ranks
        about, shared = ranks.on_first(lambda: self._read(number, 0, GLOBAL))
        rows = [(*block, (0, rank))[:3] for rank, block in enumerate(about["blocks"])]
        saved = np.reshape(rows, (-1, 6))
        boxes, owners = saved[:, [4, 0, 1, 2, 3]], saved[:, 5]
        mesh = mesh_for(boxes, shared)
        with ranks.together():
            if about["blocks"] == _listed(mesh):
                state = self._read(number, ranks.rank, "")[1]
            else:
                state = shared | self._regather(number, boxes, owners, mesh)
        self._good = number
        return mesh, state, about["notes"] | {"release": about["vleflow_version"]}

    def _regather(self, number: int, boxes: np.ndarray, owners: np.ndarray, mesh: "Mesh") -> State:
        """Read this rank's cells from the parts of a run that shared them out in another way."""
        mine, in_finest = mesh.boxes[mesh.owners == self._ranks.rank], mesh.levels.in_finest
        ny, nx = shapes_of(mine).T
        cells: State = {}
        for rank in np.unique(owners[meeting(in_finest(mine), in_finest(boxes))[1]]):
            block, j = numbered(shapes_of(theirs := boxes[owners == rank])[:, 0])
            rows = theirs[block]
            rows[:, BOTTOM : BOTTOM + 2] = rows[:, [BOTTOM]] + j[:, None] + (0, 1)
            pieces: dict[int, list[tuple[slice, slice]]] = {}
            for row, own in meeting(in_finest(rows), in_finest(mine)).T:
                (_, j, _, left, right), box = rows[row], mine[own]
                low, high = max(left, box[LEFT]), min(right, box[RIGHT])
                first = ny[:own] @ nx[:own] + (j - box[BOTTOM]) * nx[own] + low - box[LEFT]
                spans = slice(first, first + high - low), slice(low - left, high - left)
                pieces.setdefault(row, []).append(spans)
            path = self._part(number, rank)
            for key in self._read(number, rank, ())[0]["keys"]:
                stream = (
                    _read_rows(path, key, shapes_of(rows)[:, 1]) if key.startswith(CELLS) else ()
                )
                for index, values in stream:
                    if values is None:
                        cells.setdefault(key, np.empty((*index, ny @ nx)))
                    for here, there in () if values is None else pieces.get(index[-1], ()):
                        cells[key][index[:-1]][here] = values[there]
        shape = (1, -1) if mesh.levels.last else (ny[0], nx[0])
        return {key: array.reshape(*array.shape[:-1], *shape) for key, array in cells.items()}

    def _read(
        self, number: int, rank: int, prefix: str | tuple[str, ...]
    ) -> tuple[dict[str, Any], State]:
        about, state = read_archive(path := self._part(number, rank), "checkpoint", prefix)
        check_same_run(about, self._run_id, path)
        return about, state

    def _part(self, number: int, rank: int) -> Path:
        return self._folder / f"{number:06d}-rank{rank}.npz"

    def _parts(self) -> list[tuple[int, Path]]:
        parts = matching(self._folder, CHECKPOINT_PART)
        return [(int(part.name.partition("-")[0]), part) for part in parts]

    def _next_number(self) -> int:
        self._folder.mkdir(exist_ok=True)
        return 1 + max((number for number, _ in self._parts()), default=0)


def _listed(mesh: "Mesh") -> list[Any]:
    pairs = np.column_stack((mesh.boxes[:, BOTTOM:], mesh.boxes[:, LEVEL], mesh.owners))
    return list(pairs.reshape(-1, 3, 2)[:, : 3 if mesh.levels.last else 2].tolist())
