"""Does a run in a folder, which it keeps to itself meanwhile."""

from contextlib import ExitStack

from vleflow.solver.output_folder import locked
from vleflow.solver.run_progress import Progress
from vleflow.solver.run_ranks import Ranks
from vleflow.solver.run_start import Job, plan


def execute(job: Job, ranks: Ranks, quiet: bool, started: float) -> None:
    """Do the job, which began at `time.perf_counter()` = `started`. All ranks call it."""
    with ExitStack() as stack:
        ranks.on_first(lambda: stack.enter_context(locked(job.folder)))
        schedule = ranks.on_first(lambda: plan(job))
        # The compiler is loaded only now, so that a refusal comes quickly.
        from vleflow.solver.run_loop import Loop

        Loop(job, schedule, ranks, Progress(quiet or not ranks.first), started).run()
