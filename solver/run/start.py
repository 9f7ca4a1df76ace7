"""What a run finds in its folder, and whether it may start or go on there."""

import math
import os
import uuid
from dataclasses import dataclass
from pathlib import Path

from vleflow._errors import InputError
from vleflow._input.checks import under
from vleflow.solver.files.checkpoint import check_table_target
from vleflow.solver.files.fields import check_room, disk_bytes, snapshot_bytes
from vleflow.solver.files.fields_layout import Label, reading, stored_fields
from vleflow.solver.files.folder import (
    FIELDS,
    HISTORY,
    SUMMARY,
    XDMF,
    check_same_run,
    read_summary,
    run_id_of,
)
from vleflow.solver.files.history import MOST_ROWS
from vleflow.solver.files.ownership import run_files
from vleflow.solver.files.variables import COMMON_FIELDS
from vleflow.solver.problem.extensions import declared_names
from vleflow.solver.problem.settings import Settings
from vleflow.solver.run.identity import differences

# Times that differ by less than this share of the run are one time, computed in two ways.
SAME_TIME = 1e-12


@dataclass(frozen=True)
class Job:
    """A run to do. `checkpoint_every` is in seconds of wall time; `note` is said at the start.

    `warnings` were given when the case was read.
    """

    settings: Settings
    label: Label
    folder: Path
    resume: bool = False
    overwrite: bool = False
    checkpoint_every: float = math.inf
    load_table: Path | None = None
    save_table: Path | None = None
    note: str = ""
    warnings: tuple[str, ...] = ()
    history_rows: int = MOST_ROWS


@dataclass(frozen=True)
class Schedule:
    """The times of all snapshots, of which fields.h5 already holds the first `written`.

    `ended` is the time at which the run in the folder has finished, if it has, and `complete` says
    that the job asks for no more than that.
    """

    times: tuple[float, ...]
    written: int
    run_id: str
    ended: float | None = None
    complete: bool = False


def plan(job: Job) -> Schedule:
    """Check the job against its folder and its disk. Nothing is changed."""
    settings, folder, single = job.settings, job.folder, job.label.single_precision
    if job.save_table:
        _check_table_path(job.save_table, folder)
    wanted = (settings.start_time, *settings.output_times, settings.end_time)
    found = run_files(folder, refined=bool(settings.grid.levels))
    if job.resume and (folder / FIELDS).exists():
        return _continuation(job, wanted)
    if job.resume and any(path.suffix == ".npz" for path in found):
        raise InputError(f"{folder}: cannot resume, since its {FIELDS} is missing")
    results = [p for p in found if p.name != XDMF and p.suffix != ".partial"]
    if results and not job.overwrite:
        advice = (
            ""
            if job.resume or not (folder / FIELDS).exists()
            else "--resume to go on with that run, "
        )
        raise InputError(
            f"{folder}: holds results already; use {advice}--overwrite to replace them, "
            "or -o for another folder"
        )
    check_room(folder, disk_bytes(settings, single) - sum(map(_bytes_on_disk, found)))
    return Schedule(wanted, 0, uuid.uuid4().hex)


def _continuation(job: Job, wanted: tuple[float, ...]) -> Schedule:
    """Plan a resumed run. Its snapshots stay, and it lands on their times again, as before."""
    path, end = job.folder / FIELDS, job.settings.end_time
    with reading(path) as file:
        physics, case, stored = file.attrs["physics"], file.attrs["case"], file["time"][:].tolist()
        run_id, fields = run_id_of(file.attrs), set(stored_fields(file))
    if summary := read_summary(job.folder / SUMMARY):
        check_same_run(summary, run_id, job.folder / SUMMARY)
    if changes := differences(physics, job.label.physics):
        lines = "".join(f"\n  {line}" for line in changes)
        raise InputError(f"{job.folder}: cannot resume, since the case differs:{lines}")
    _check_declared(job, fields)
    last, margin = max(stored, default=-end), SAME_TIME * end
    if last > end + margin:
        raise InputError(f"time.end: is {end:g} s, but {path} already reaches {last:g} s")
    later = [time for time in wanted if time > last + margin]
    to_write = len(later) + (0 if case == job.label.case else len(stored))  # a new file is laid out
    check_room(job.folder, to_write * snapshot_bytes(job.settings, job.label.single_precision))
    finished = summary["status"] == "finished" if summary else not later
    complete = finished and (not later or (bool(summary.get("steady")) and case == job.label.case))
    return Schedule((*stored, *later), len(stored), run_id, last if finished else None, complete)


def _check_declared(job: Job, stored: set[str]) -> None:
    """Refuse a resume that would lose `stored` fields, or that has a scalar with no past."""
    declared = declared_names(job.settings, "scalars", "fields")
    if lost := stored.difference(COMMON_FIELDS, declared):
        raise InputError(
            f"{job.folder}: cannot resume without the model or observer that stored"
            f" {', '.join(sorted(lost))}"
        )
    if new := set(declared_names(job.settings, "scalars")) - stored:
        raise InputError(
            f"{job.folder}: cannot resume, since the run began without the model that carries"
            f" {', '.join(sorted(new))}"
        )


def _check_table_path(path: Path, folder: Path) -> None:
    """Find out now, and not after the last step, that the table cannot be saved."""
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"isat.save: {path.parent} is not a folder that can be written to")
    if path.resolve() in [(folder / name).resolve() for name in (FIELDS, SUMMARY, HISTORY, XDMF)]:
        raise InputError(f"isat.save: {path} is one of the run's results")
    with under("isat.save"):
        check_table_target(path)


def _bytes_on_disk(path: Path) -> int:
    status = path.stat()
    return min(status.st_size, 512 * getattr(status, "st_blocks", status.st_size))
