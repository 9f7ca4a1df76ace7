"""Tables and pictures: vleflow replaces or deletes one only if it wrote it, and it is unchanged.

A CSV file has no room for a mark, and a workbook keeps its mark when it is edited. So each folder
has a list of the checksums and names of what was written there, which moves with the folder.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vleflow._errors import InputError
from vleflow.solver.files.folder import check_writable, replacing

WRITTEN = ".vleflow.written"


@contextmanager
def writing_output(path: Path) -> Iterator[Path]:
    """As `replacing`, but a file that is not vleflow's is refused, and the new one is listed."""
    check_output(path)
    with replacing(path) as scratch:
        yield scratch
        if scratch != path:
            check_output(path)  # a movie takes minutes
            _enter(_real(path), scratch)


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
        raise not_ours(path, "has been changed since vleflow wrote it" * _is_named(path))


def not_ours(path: Path, cause: str = "") -> InputError:
    """The refusal to replace a user's file."""
    cause = cause or "exists, and is not known as a file that vleflow wrote"
    return InputError(f"{path}: {cause}; move or delete it, or write somewhere else")


def is_output(path: Path) -> bool:
    """Whether the file is, byte for byte, one that vleflow wrote under this name."""
    return path.is_file() and _is_named(path) and _line(_real(path), path) in _listed(path)


def adopt(paths: Iterable[Path]) -> None:
    """List files that vleflow wrote before it kept lists."""
    for path in paths:
        if not _is_named(path):
            _enter(_real(path), path)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _is_named(path: Path) -> bool:
    return b"  %b\n" % os.fsencode(_real(path).name) in _listed(path)


def _listed(path: Path) -> bytes:
    with suppress(OSError):
        return _real(path).with_name(WRITTEN).read_bytes()
    return b""


def _line(path: Path, content: Path) -> bytes:
    with content.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return b"%b  %b\n" % (checksum.encode(), os.fsencode(path.name))


def _enter(path: Path, content: Path) -> None:
    """Lines are only appended, so that processes which write side by side lose none."""
    if (line := _line(path, content)) not in _listed(path):
        # Another user's list may be closed to this one. The file is then merely not replaced.
        with suppress(PermissionError), path.with_name(WRITTEN).open("ab") as file:
            file.write(line)
