"""A run's folder: the names of its files, and writing a file all or nothing."""

import json
import os
import re
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from vleflow._errors import InputError

# Of fields.h5, its levels, summary.json, history.csv and the checkpoints together.
FORMAT_VERSION = 1

RUNS = Path("runs")  # the home of a run for which no folder is named
FIELDS = "fields.h5"
SUMMARY = "summary.json"
HISTORY = "history.csv"
XDMF = "fields.xdmf"
REPORT = "report.html"
CHECKPOINTS = "checkpoints"
FIGURES = "figures"
LEVELS = "levels"
_NAME_CHARACTERS = 50  # of a scratch name's stem, so that in any script it fits in 255 bytes

SCRATCH = r"\.[0-9a-f]{8}\.partial"  # what `replacing` adds to a name
CHECKPOINT_PART = re.compile(rf"(\d{{6,}})-rank(\d+)\.npz({SCRATCH}|\.partial)?")
LEVEL_FILE = re.compile(r"\d{6,}\.h5")
PICTURE_FORMATS = ("png", "pdf", "svg", "eps", "tif", "tiff", "jpg", "jpeg")
FIGURE = re.compile(
    r"(overview|density|schlieren|centre_line|states|probes|totals|droplet|movie|xt|line_[xy]_.+)"
    rf"\.({'|'.join(PICTURE_FORMATS)}|gif|mp4)"
)


def level_file(fields: Path, index: int) -> Path:
    """Return the path at which a refined run, with this fields.h5, has a snapshot's levels."""
    return fields.parent / LEVELS / f"{index:06d}.h5"


def matching(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    """List the files in `folder`, which need not exist, whose whole names match."""
    if not folder.is_dir():
        return []
    return sorted(path for path in folder.iterdir() if pattern.fullmatch(path.name))


def make_folder(folder: Path) -> None:
    """Create a folder that the user named for output."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: a file stands where the output folder should be") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot create the folder: {error.strerror}") from None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name into the system's errors, which for a failed write lack it."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise OSError(error.errno, cause, str(path)) from None


def check_writable(path: Path) -> None:
    """Refuse a file that is read-only. Its folder, and root, would let it be replaced."""
    if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise InputError(f"{path}: is read-only; make it writable, or write somewhere else")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch name to write to. Only once that is on disk does it take `path`'s place.

    The file keeps its mode and its owners. A link stays, and the file behind it is replaced. A
    device or a pipe is written directly.
    """
    if path.exists() and not path.is_file():
        with naming(path):
            yield path
        return
    check_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f"{target.name[:_NAME_CHARACTERS]}.{secrets.token_hex(4)}.partial")
    try:
        with naming(path):
            scratch.touch(exist_ok=False)
            with suppress(FileNotFoundError):
                take_permissions(scratch, target.stat())
            yield scratch
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def take_permissions(path: Path, earlier: os.stat_result) -> None:
    """Give a file the group, owner and mode of an earlier one, as far as the system allows."""
    for owners in ((-1, earlier.st_gid), (earlier.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(path, *owners)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(earlier.st_mode))


def read_summary(path: Path) -> dict[str, Any]:
    """Read a summary.json. A missing one reads as empty."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError):
        raise InputError(f"{path}: is damaged; remove it, and the fields will open") from None


def run_id_of(about: Mapping[str, Any]) -> str:
    """Return the run's identifier in a file's attributes. It is empty for a run before 0.3.0."""
    return str(about.get("run_id", ""))


def check_same_run(about: Mapping[str, Any], run_id: str, path: Path) -> None:
    """Refuse a file with these attributes, unless it is of the run `run_id`."""
    if run_id_of(about) != run_id:
        raise InputError(
            f"{path}: belongs to another run. If the folder has been overwritten, open it anew; if"
            " files were copied, give each run a folder of its own"
        )


def check_version(version: object, path: Path) -> None:
    """Refuse a file from a later vleflow."""
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this vleflow reads version "
            f"{FORMAT_VERSION}; upgrade vleflow"
        )
