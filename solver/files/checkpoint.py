"""Checkpoints, and tables saved for other runs: numpy archives, whose members carry checksums.

A checkpoint has one part for each rank. The first rank's comes last, and makes it complete. Keys
that start with `cells/` or `global/` are physical, and serve any number of ranks and any later
version. Those with `closure/` hold a rank's table and warm starts, which make a resumed run exact.
They serve every version whose closure has their `layout`.
"""

import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vleflow._errors import InputError
from vleflow._version import __version__
from vleflow.solver.files.folder import (
    CHECKPOINT_PART,
    FORMAT_VERSION,
    check_version,
    matching,
    replacing,
)
from vleflow.solver.mesh.ranks import Ranks

State = dict[str, NDArray[Any]]
Block = tuple[slice, slice]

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
    """The description of an archive of this kind, and its arrays whose keys start with `prefix`."""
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


def _read_window(path: Path, key: str, window: Block) -> NDArray[Any]:
    """A window on an array's last two axes, read row by row so that the whole is never held."""
    rows, columns = window
    with _damage(path), zipfile.ZipFile(path) as archive, archive.open(f"{key}.npy") as stream:
        np.lib.format.read_magic(stream)
        (*planes, ny, nx), _, dtype = np.lib.format.read_array_header_1_0(stream)
        values = np.empty((*planes, rows.stop - rows.start, columns.stop - columns.start), dtype)
        for *plane, j in np.ndindex(*planes, ny):
            row = np.frombuffer(stream.read(nx * dtype.itemsize), dtype)
            if rows.start <= j < rows.stop:
                values[*plane, j - rows.start] = row[columns]
        stream.read()
    return values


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

    def __init__(self, folder: Path, ranks: Ranks, block: Block) -> None:
        self._folder, self._ranks = folder, ranks
        self._blocks = ranks.gather([[int(span.start), int(span.stop)] for span in block])
        self._good: int | None = None

    def save(self, state: State, notes: Mapping[str, Any]) -> None:
        """Write a checkpoint, and only then delete all but the one before."""
        ranks = self._ranks
        number = ranks.on_first(self._next_number)
        path = self._part(number, ranks.rank)
        with ranks.together():
            if not ranks.first:
                write_archive(path, "checkpoint", state)

        def complete() -> None:
            write_archive(path, "checkpoint", state, blocks=self._blocks, notes=notes)
            for old_number, part in self._parts():
                if old_number not in (number, self._good):
                    part.unlink()

        ranks.on_first(complete)
        self._good = number

    def numbers(self) -> list[int]:
        """The complete checkpoints, latest first."""
        return self._ranks.on_first(
            lambda: sorted((n for n, part in self._parts() if part == self._part(n, 0)))[::-1]
        )

    def load(self, number: int) -> tuple[State, dict[str, Any]]:
        """This rank's state, and the notes that were saved with it. Raises DamagedError."""
        ranks = self._ranks
        about, shared = ranks.on_first(lambda: self._read(number, 0, GLOBAL))
        with ranks.together():
            if about["blocks"] == self._blocks:
                state = self._read(number, ranks.rank, "")[1]
            else:
                state = shared | self._regather(number, about["blocks"])
        self._good = number
        return state, about["notes"]

    def _regather(self, number: int, blocks: list[list[list[int]]]) -> State:
        """This rank's cells, from the parts of a run that split the grid in another way."""
        mine = np.array(self._blocks[self._ranks.rank])
        cells: State = {}
        for rank, theirs in enumerate(np.array(blocks)):
            low, high = np.maximum(mine[:, 0], theirs[:, 0]), np.minimum(mine[:, 1], theirs[:, 1])
            if (low >= high).any():
                continue
            here, there = (
                (slice(start[0], stop[0]), slice(start[1], stop[1]))
                for start, stop in ((low - own[:, 0], high - own[:, 0]) for own in (mine, theirs))
            )
            path = self._part(number, rank)
            for key in read_archive(path, "checkpoint", ())[0]["keys"]:
                if key.startswith(CELLS):
                    part = _read_window(path, key, there)
                    shape = (*part.shape[:-2], *(mine[:, 1] - mine[:, 0]))
                    cells.setdefault(key, np.empty(shape, part.dtype))[..., *here] = part
        return cells

    def _read(
        self, number: int, rank: int, prefix: str | tuple[str, ...]
    ) -> tuple[dict[str, Any], State]:
        return read_archive(self._part(number, rank), "checkpoint", prefix)

    def _part(self, number: int, rank: int) -> Path:
        return self._folder / f"{number:06d}-rank{rank}.npz"

    def _parts(self) -> list[tuple[int, Path]]:
        parts = matching(self._folder, CHECKPOINT_PART)
        return [(int(part.name.partition("-")[0]), part) for part in parts]

    def _next_number(self) -> int:
        self._folder.mkdir(exist_ok=True)
        return 1 + max((number for number, _ in self._parts()), default=0)
