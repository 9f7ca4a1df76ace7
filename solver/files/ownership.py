"""Which files in a folder are a run's. They change as it goes, so they are known by content."""

import os
import re
from contextlib import suppress
from pathlib import Path

from vleflow._errors import InputError
from vleflow.solver.files import migrations, xdmf
from vleflow.solver.files.fields_layout import reading
from vleflow.solver.files.folder import (
    CHECKPOINT_PART,
    CHECKPOINTS,
    FIELDS,
    FIGURE,
    FIGURES,
    HISTORY,
    LEVEL_FILE,
    LEVELS,
    REPORT,
    SCRATCH,
    SUMMARY,
    XDMF,
    check_writable,
    matching,
    read_summary,
)
from vleflow.solver.files.outputs import adopt, not_ours, remove_output

_NAMED = (XDMF, SUMMARY, HISTORY, FIELDS)
_STARTS = {HISTORY: b"step,time [s],total.", XDMF: xdmf.HEAD}
_LEFT_BY_A_KILL = re.compile(rf"({'|'.join(map(re.escape, _NAMED))}|\d{{6,}}\.h5){SCRATCH}")


def run_files(folder: Path, refined: bool) -> list[Path]:
    """List the files of the run in `folder`, in an order in which it is safe to delete them.

    Raises InputError if one is read-only, or if another's file has a name that a run needs.
    """
    named = [folder / name for name in _NAMED if (folder / name).exists()]
    levels = matching(folder / LEVELS, LEVEL_FILE)
    own = matching(folder / CHECKPOINTS, CHECKPOINT_PART)
    for path in own:
        check_writable(path)
    for path in (*named, *levels):
        if refined or path in named or _is_of_a_run(path):
            check_run_file(path)
            own.append(path)
    return own


def check_run_file(path: Path) -> None:
    """Refuse to write one of a run's files over anything but its like."""
    check_writable(path)
    if path.exists() and not _is_of_a_run(path):
        raise not_ours(path, "is damaged, or is not a file that vleflow wrote")


def clear_run(folder: Path) -> dict[Path, os.stat_result]:
    """Delete a run and its plots. Returns the status of each file that the next run makes again."""
    adopt(folder, migrations.unlisted_plots(folder))
    files = run_files(folder, refined=False)
    earlier = {path: path.stat() for path in files if path.name in _NAMED}
    for path in (*matching(folder / FIGURES, FIGURE), folder / REPORT):
        remove_output(path)
    for path in files:
        path.unlink()
    return earlier


def clear_scratch(folder: Path) -> None:
    """Delete the half-written files that a kill has left. The folder must be locked."""
    for home in (folder, folder / LEVELS):
        for path in matching(home, _LEFT_BY_A_KILL):
            path.unlink()


def _is_of_a_run(path: Path) -> bool:
    if not path.is_file():
        return False
    if not path.stat().st_size:
        return True  # there is nothing to lose
    if start := _STARTS.get(path.name):
        with path.open("rb") as file:
            return file.read(len(start)) == start
    with suppress(InputError):
        if path.name == SUMMARY:
            return "vleflow_version" in read_summary(path)
        with reading(path):
            return True
    return False
