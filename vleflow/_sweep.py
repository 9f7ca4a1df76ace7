"""Runs one case for many values of its keys, and on several grids: `vleflow.sweep`."""

import json
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from vleflow._errors import InputError, VleflowWarning
from vleflow._input.checks import bounded, under
from vleflow._input.text import shown
from vleflow._jit.allowance import allowed_cores
from vleflow._stopping import stopping_as_for_ctrl_c
from vleflow._workers import Order, Workers
from vleflow.cases.loading.loader import Case, Source, load_case, load_stored
from vleflow.postprocess.result import Result
from vleflow.postprocess.studies.member import Member
from vleflow.postprocess.studies.overlay import as_text, caption, short_names
from vleflow.postprocess.studies.study import Study
from vleflow.postprocess.tables import write_table
from vleflow.solver.files import migrations
from vleflow.solver.files.fields import check_room, disk_bytes
from vleflow.solver.files.folder import FIELDS, RUNS, make_folder
from vleflow.solver.files.outputs import (
    adopt,
    check_output,
    keep_list,
    remove_output,
    writing_output,
)
from vleflow.solver.files.ownership import run_files
from vleflow.solver.mesh.launch import launched_ranks
from vleflow.solver.problem.memory import refuse_oversize, runs_that_fit
from vleflow.solver.run.identity import differences, physics_of

MAX_RUNS = 10_000
TABLE, CONVERGENCE, FIGURE, CASE = "study.csv", "convergence.csv", "study.png", "case.yaml"
_LONGEST_VALUE = 40  # characters, in a folder's name


def sweep(
    case: Source,
    vary: Mapping[Any, Iterable[Any]] | None = None,
    output: str | os.PathLike[str] | None = None,
    set: Mapping[str, Any] | None = None,
    *,
    grids: Iterable[float | str] = (1,),
    jobs: int | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Study:
    """Run a case for every combination of values and grids, and return the runs together.

    All cases are checked before the first starts. A run that has finished is skipped, and one that
    was stopped goes on. One that fails is warned of, and stops no other.

    Args:
        case: As for `vleflow.run`.
        vary: Values by dotted key, as in {"initial.1.shock.mach": [1.2, 1.5]}. Keys that change
            together are a tuple, whose values are tuples.
        output: The folder for the runs, `study.csv`, `study.png` and, with several grids,
            `convergence.csv`. By default `runs/NAME_study`.
        set: Changes that hold for all runs.
        grids: Factors on the number of cells along each axis, as in (0.5, 1, 2).
        jobs: The runs at a time. By default one for each core, as far as the memory allows.
        overwrite: Run all anew. Without it, results of another case in a run's folder are refused.
        quiet: Show no progress.
    """
    if launched_ranks() != 1:
        raise InputError("a sweep shares out the cores itself: start it without mpiexec")
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"jobs: must be a whole number, 1 or more, not {shown(jobs)}")
    with under("grids"):
        factors = sorted({bounded(factor, "", 1e-3, 1e3) for factor in _listed(grids)})
    planned = list(_cases(case, _combinations(vary or {}, len(factors)), set or {}, factors))
    loaded = [each for _, _, each in planned]
    folder = RUNS / f"{loaded[0].file_stem}_study" if output is None else Path(output).expanduser()
    runs = [Member(values, grid, folder / _name(values, grid)) for values, grid, _ in planned]
    _refuse_clashes(runs, loaded)
    pending = [pair for pair in zip(runs, loaded, strict=True) if overwrite or not _finished(*pair)]
    _check_files(folder, pending, several_grids=len(factors) > 1)
    count = _runs_at_once([case for _, case in pending], jobs)
    make_folder(folder)
    keep_list(folder)
    threads = 1 if jobs or not count else allowed_cores() // count
    errors = _run_pending(pending, len(runs), count, threads, overwrite, quiet) if pending else {}
    study = Study(folder, [replace(run, error=errors.get(run.folder, "")) for run in runs])
    _save(study)
    return study


def _listed(values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"needs a list of values, not {shown(values)}")
    if not (found := [each.item() if isinstance(each, np.generic) else each for each in values]):
        raise InputError("needs at least one value")
    return found


def _combinations(vary: Mapping[Any, Iterable[Any]], grids: int) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping):
        raise InputError("vary: needs a mapping, such as {'initial.1.shock.mach': [1.2, 1.5]}")
    choices = []
    for key, given in vary.items():
        keys = key if isinstance(key, tuple) else (key,)
        with under(f"vary: {', '.join(map(str, keys))}"):
            rows = [_listed(each) if isinstance(key, tuple) else [each] for each in _listed(given)]
            if any(len(row) != len(keys) for row in rows):
                raise InputError(f"needs {len(keys)} values each time, one for each key")
        choices.append([dict(zip(map(str, keys), row, strict=True)) for row in rows])
    if (count := grids * math.prod(map(len, choices))) > MAX_RUNS:
        raise InputError(f"vary: asks for {count:,} runs, and the limit is {MAX_RUNS:,}")
    return [{k: v for part in parts for k, v in part.items()} for parts in product(*choices)]


def _cases(
    source: Source,
    combinations: list[dict[str, Any]],
    fixed: Mapping[str, Any],
    factors: list[float],
) -> Iterator[tuple[dict[str, Any], float, Case]]:
    for values in combinations:
        changes = {key: value for key, value in fixed.items() if key not in values} | values
        try:
            with warnings.catch_warnings(action=None if factors == [1] else "ignore"):
                base = load_case(source, changes)
            axes = {name: axis for name in "xy" if (axis := getattr(base.settings.grid, name))}
            for factor in factors:
                cells = {
                    f"grid.{n}.cells": max(round(factor * a.cells), 1) for n, a in axes.items()
                }
                yield values, factor, base if factors == [1] else load_case(source, changes | cells)
        except InputError as error:
            raise InputError(f"with {caption(values)}: {error}" if values else error) from None


def _name(values: Mapping[str, Any], grid: float) -> str:
    """Name a run's folder, independently of the other runs, so that a sweep can be extended."""
    parts = []
    for key, value in zip(short_names(list(values)), values.values(), strict=True):
        text = as_text(value)
        plain = re.sub(r"[^\w.+-]+", "_", text.replace(" ", "")).strip("_")
        if len(plain) > _LONGEST_VALUE:
            plain = f"{plain[:_LONGEST_VALUE]}_{sha256(text.encode()).hexdigest()[:6]}"
        parts.append(f"{re.sub(r'[^A-Za-z0-9_.-]+', '_', key)}={plain}")
    return "_".join([*parts, f"grid={grid:g}"])


def _refuse_clashes(runs: Sequence[Member], cases: Sequence[Case]) -> None:
    seen: dict[Any, Member] = {}
    for run, case in zip(runs, cases, strict=True):
        shape = case.settings.grid.shape
        claims = {
            str(run.folder).casefold(): "would share a folder: give values that read differently",
            (caption(run.values), shape): "have the same cells: spread the grids",
            case.table.save or object(): "would save their tables to one file: leave out isat.save",
        }
        for claim, cause in claims.items():
            if (other := seen.setdefault(claim, run)) is not run:
                raise InputError(f"the runs {other.folder.name} and {run.folder.name} {cause}")


def _finished(run: Member, case: Case) -> bool:
    """Return whether the run is finished. Refuse results from which it could not resume."""
    if not (run.folder / FIELDS).exists():
        return False
    result, settings = Result(run.folder), case.settings
    physics = physics_of(settings, case.output.precision == "single")
    changes = differences(json.dumps(result.physics), physics)
    reached = result.times.max(initial=0)
    if reached > settings.end_time and not math.isclose(reached, settings.end_time):
        changes.append(
            f"time.end: is {settings.end_time:g} s, and the run has reached {reached:g} s"
        )
    if missed := [t for t in settings.output_times if t < reached and not result.has_time(t)]:
        changes.append(f"output: the run has no snapshot at {missed[0]:g} s")
    if changes:
        lines = "".join(f"\n  {line}" for line in changes)
        raise InputError(
            f"{run.folder}: holds a run of another case; use --overwrite to replace the runs, or -o"
            f" for another folder:{lines}"
        )
    # The stored case, and not the physics, has the tolerance by which the run was steady.
    steady = result.summary.get("steady") and load_stored(result.case).settings.steady
    ended = (settings.steady or 0) >= steady if steady else False
    return result.summary.get("status") == "finished" and (
        ended or math.isclose(reached, settings.end_time)
    )


def _check_files(folder: Path, pending: list[tuple[Member, Case]], several_grids: bool) -> None:
    """Refuse, before the first run, if a user's file is in the way or the disk is too small."""
    adopt(folder, migrations.unlisted_study_files(folder))
    for name in (TABLE, FIGURE, *[CONVERGENCE] * several_grids):
        check_output(folder / name)
    needed = 0
    for run, case in pending:
        check_output(run.folder / CASE)
        if not run_files(run.folder, refined=bool(case.settings.grid.levels)):
            needed += disk_bytes(case.settings, case.output.precision == "single")
    check_room(folder, needed)


def _runs_at_once(cases: list[Case], jobs: int | None) -> int:
    """Return how many runs fit at once in the cores and the memory, whichever come together."""
    settings = [case.settings for case in cases]
    for each in settings:
        refuse_oversize(each)
    if jobs is None:
        return min(allowed_cores(), len(cases), max(runs_that_fit(settings, grown=True), 1))
    if (count := min(jobs, len(cases))) > (most := runs_that_fit(settings, grown=False)):
        raise InputError(f"jobs: the memory holds only {most} of these runs at once, not {count}")
    return count


def _run_pending(
    pending: list[tuple[Member, Case]], total: int, count: int, threads: int, overwrite: bool,
    quiet: bool,
) -> dict[Path, str]:  # fmt: skip
    """Do the runs, the largest first, and return each one's error."""
    orders = []
    for run, case in sorted(pending, key=lambda pair: -math.prod(pair[1].settings.grid.shape)):
        make_folder(run.folder)
        with writing_output(run.folder / CASE) as scratch:
            scratch.write_text(case.yaml, encoding="utf-8")
        orders.append(Order(str(run.folder / CASE), str(run.folder), overwrite))
    progress = tqdm(total=total, initial=total - len(orders), unit="run", disable=quiet)
    answers = {}
    with stopping_as_for_ctrl_c(), progress, Workers(count, threads) as workers:
        for order, answer in workers.answers(orders):
            answers[Path(order.folder)] = answer
            progress.update()
    for folder, answer in sorted(answers.items()):
        for message in (*answer.warnings, *[f"failed: {answer.error}"] * bool(answer.error)):
            warnings.warn(f"{folder}: {message}", VleflowWarning, stacklevel=3)
    return {folder: answer.error for folder, answer in answers.items()}


def _save(study: Study) -> None:
    finished = [caption(run.values) for run in study if not run.error]
    tables = {TABLE: study.table()}
    if len(set(finished)) < len(finished):
        tables[CONVERGENCE] = study.convergence()
    # Those of an earlier sweep would pass for this one's.
    for name in {CONVERGENCE, FIGURE} - {*tables, *[FIGURE] * bool(finished)}:
        remove_output(study.folder / name)
    for name, table in tables.items():
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
        write_table(study.folder / name, [list(table), *rows])
    if finished:
        study.plot(output=study.folder / FIGURE)
