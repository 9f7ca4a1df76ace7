"""Runs a case and writes a folder of results: `vleflow.run`."""

import os
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vleflow._errors import InputError, VleflowWarning
from vleflow.solver.files.folder import RUNS
from vleflow.solver.mesh.launch import world

if TYPE_CHECKING:
    from vleflow.postprocess.result import Result


def run(
    case: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    set: Mapping[str, Any] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    quiet: bool = False,
    mpi: bool = True,
) -> "Result":
    """Run a case, and return its results.

    `case` is a YAML file, the name of a bundled case, or a mapping with a case file's keys.
    `output` is the folder for the results, by default `runs/` and the case's name. `set` changes
    keys of the case, as in {"grid.x.cells": 256}. A folder that holds results needs `resume`, to go
    on from its last checkpoint, or `overwrite`. Under mpiexec all ranks share one run, unless `mpi`
    is false: then each does its own.

    Raises InputError before anything is written, RunError if the run cannot go on, and
    KeyboardInterrupt once Ctrl-C, SIGTERM or SIGHUP has been answered with a checkpoint.
    """
    started = time.perf_counter()
    if resume and overwrite:
        raise InputError("resume and overwrite contradict each other: give one of them")

    def folder_of(file_stem: str) -> Path:
        return RUNS / file_stem if output is None else Path(output).expanduser()

    with world(join=mpi) as ranks:
        from vleflow.cases.loading.loader import load_case
        from vleflow.solver.problem.memory import refuse_oversize

        with ranks.together(), _noting_warnings(show=ranks.first) as case_warnings:
            loaded = load_case(case, set, ranks.size, folder_of if resume else None)
        with ranks.together():
            sources = [source.resolve().parent for source in loaded.sources]
            if folder_of(loaded.file_stem).resolve() in sources:
                raise InputError(
                    "the run would replace the one that it starts from: use -o for another folder"
                )
            refuse_oversize(loaded.settings, ranks.size, ranks.gather)

        from vleflow.postprocess.result import Result
        from vleflow.solver.files.fields_layout import Label
        from vleflow.solver.run.execute import execute
        from vleflow.solver.run.identity import physics_of
        from vleflow.solver.run.start import Job

        single = loaded.output.precision == "single"
        job = Job(
            loaded.settings,
            Label(loaded.name, loaded.yaml, physics_of(loaded.settings, single), single),
            folder_of(loaded.file_stem),
            resume,
            overwrite,
            loaded.output.checkpoint_every,
            loaded.table.load,
            loaded.table.save,
            loaded.note,
            tuple(case_warnings),
            loaded.output.history_rows,
        )
        execute(job, ranks, quiet, started)
        return Result(job.folder)


@contextmanager
def _noting_warnings(show: bool) -> Iterator[list[str]]:
    """Yield a list that collects vleflow's warnings, including those the user's filters hide."""
    texts: list[str] = []
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield texts
    finally:
        texts += dict.fromkeys(str(w.message) for w in caught if w.category is VleflowWarning)
        for each in {str(w.message): w for w in caught}.values() if show else ():
            warnings.warn(each.message, stacklevel=4)
