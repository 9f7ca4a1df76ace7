"""Does a run in a folder, which it keeps to itself meanwhile."""

import hashlib
from contextlib import ExitStack

from vleflow._errors import InputError
from vleflow._jit.threads import automatic_threads
from vleflow.solver.files.lock import locked
from vleflow.solver.files.sharing import check_shared
from vleflow.solver.mesh.launch import ALONE
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.run.progress import Progress
from vleflow.solver.run.start import Job, plan


def execute(job: Job, ranks: Ranks, quiet: bool, started: float) -> None:
    """Do the job, which began at `time.perf_counter()` = `started`. All ranks call it."""
    _check_same_job(job, ranks)
    with ExitStack() as stack:
        ranks.on_first(lambda: stack.enter_context(locked(job.folder)))
        check_shared(job.folder, ranks)
        schedule = ranks.on_first(lambda: plan(job))
        # The compiler is loaded only now, so that a refusal comes quickly.
        from vleflow.solver.run.loop import Loop

        progress = Progress(quiet or not ranks.first)
        if job.note:
            progress.say(job.note)
        with automatic_threads() as take_cores:
            Loop(job, schedule, ranks, progress, started, take_cores).run()


def _check_same_job(job: Job, ranks: Ranks) -> None:
    """Refuse ranks with different cases, which would get one grid made of all their pieces."""
    asked = repr((job.label.case, job.folder, job.resume, job.overwrite))
    if len(set(ranks.gather(hashlib.sha256(asked.encode()).digest()))) > 1:
        raise InputError(
            f"the MPI ranks were given different cases or folders, but share one run; {ALONE}"
        )
