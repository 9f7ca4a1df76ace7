"""Tables and pictures: vleflow replaces or deletes one only if it wrote it, and it is unchanged.

A CSV file has no room for a mark, and a workbook keeps its mark when it is edited. So the
checksums and names of what was written are listed. The folder of a run or a sweep has its own list,
which moves with it. All other folders are the user's, and share one in the user's state folder.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from vleflow._errors import InputError
from vleflow.solver.files.folder import FIELDS, check_writable, replacing

WRITTEN = ".vleflow.written"


@contextmanager
def writing_output(path: Path) -> Iterator[Path]:
    """Write a file as `replacing` does, and list it. Refuses to replace a user's file."""
    check_output(path)
    with replacing(path) as scratch:
        yield scratch
        if scratch != path:
            check_output(path)  # a movie takes minutes
            _enter(_line(path, scratch), _lists(path))


def remove_output(path: Path) -> None:
    """Delete a file if vleflow wrote it, and it has been neither changed nor made read-only."""
    if is_output(path):
        with suppress(InputError):
            check_writable(path)
            path.unlink()


def check_output(path: Path) -> None:
    """Refuse to write where that would lose something."""
    check_writable(path)
    if path.is_file() and path.stat().st_size and not is_output(path):
        raise not_ours(path, "is not known as a file that vleflow wrote, or has been changed since")


def not_ours(path: Path, cause: str) -> InputError:
    """Make the error that refuses to replace a user's file."""
    return InputError(f"{path}: {cause}; move or delete it, or write somewhere else")


def is_output(path: Path) -> bool:
    """Say whether the file is, byte for byte, one that vleflow wrote under this name."""
    if not path.is_file():
        return False
    line = _line(path, path)
    return any(line in _read(each) for each in _lists(path))


def keep_list(folder: Path) -> None:
    """Give a folder of vleflow's its own list."""
    if not (folder / WRITTEN).exists():
        (folder / WRITTEN).touch()


def adopt(folder: Path, paths: Iterable[Path]) -> None:
    """List files that vleflow wrote in or under `folder` before it kept lists."""
    listed = _read(folder / WRITTEN)
    for path in paths:
        if _name(path) not in listed:
            _enter(_line(path, path), [folder / WRITTEN])


def _lists(path: Path) -> list[Path]:
    """Return the lists that may name the file, best first. The last serves without a home."""
    folder = Path(os.path.realpath(path)).parent
    ours = [
        each / WRITTEN
        for each in (folder, folder.parent)
        if any(os.access(each / name, os.F_OK) for name in (WRITTEN, FIELDS))
    ]
    return [*ours, platformdirs.user_state_path("vleflow") / "written", folder / WRITTEN]


def _read(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""


def _name(path: Path) -> bytes:
    return b"  %b\n" % os.fsencode(Path(os.path.realpath(path)).name)


def _line(path: Path, content: Path) -> bytes:
    with content.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest().encode() + _name(path)


def _enter(line: bytes, lists: Iterable[Path]) -> None:
    """Append to the first list that allows it, so that processes side by side lose no line."""
    for path in lists:
        with suppress(OSError):
            if line not in _read(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("ab") as file:
                    file.write(line)
            return
