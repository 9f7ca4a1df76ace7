"""A run's folder: the names of its files, and writing a file all or nothing."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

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

CHECKPOINT_PART = re.compile(r"(\d{6,})-rank(\d+)\.npz(\.partial)?")
LEVEL_FILE = re.compile(r"\d{6,}\.h5(\.partial)?")
PICTURE_FORMATS = ("png", "pdf", "svg", "eps", "tif", "tiff", "jpg", "jpeg")
FIGURE = re.compile(
    r"(overview|density|schlieren|centre_line|states|probes|totals|droplet|movie|xt|line_[xy]_.+)"
    rf"\.({'|'.join(PICTURE_FORMATS)}|gif|mp4)"
)


def own_files(folder: Path) -> list[Path]:
    """What a run and its plots left in `folder`, in an order in which it is safe to delete."""
    found = [*matching(folder / CHECKPOINTS, CHECKPOINT_PART), *matching(folder / FIGURES, FIGURE)]
    named = (folder / name for name in (REPORT, XDMF, SUMMARY, HISTORY, FIELDS))
    return [*found, *filter(Path.exists, named), *matching(folder / LEVELS, LEVEL_FILE)]


def level_file(fields: Path, index: int) -> Path:
    """Where a refined run, with this fields.h5, has all levels of a snapshot."""
    return fields.parent / LEVELS / f"{index:06d}.h5"


def matching(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    """The files in `folder`, which need not exist, whose whole names match."""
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch name to write to. Only once that is on disk does it take `path`'s place.

    A link stays, and the file behind it is replaced. A device or a pipe is written directly.
    """
    if path.exists() and not path.is_file():
        with naming(path):
            yield path
        return
    target = Path(os.path.realpath(path))
    scratch = target.with_name(target.name + ".partial")
    try:
        with naming(path):
            yield scratch
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def check_version(version: object, path: Path) -> None:
    """Refuse a file from a later vleflow."""
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this vleflow reads version "
            f"{FORMAT_VERSION}; upgrade vleflow"
        )
