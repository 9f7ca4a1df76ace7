"""`vleflow run`: one run of a case."""

from typing import TYPE_CHECKING, Any

import click

from vleflow._cli.commands._options import set_option, threads_option

if TYPE_CHECKING:
    from vleflow.postprocess.result import Result


@click.command("run")
@click.argument("case")
@click.option(
    "-o", "--output", metavar="DIR", help="The folder for the results; runs/NAME by default."
)
@set_option
@threads_option
@click.option("--resume", is_flag=True, help="Go on from the folder's last checkpoint.")
@click.option("--overwrite", is_flag=True, help="Replace the results in the folder.")
@click.option("--quiet", is_flag=True, help="Show no progress and no summary.")
@click.option("--no-mpi", is_flag=True, help="Run alone, also under mpiexec or srun.")
def command(case: str, overrides: Any, no_mpi: bool, **options: Any) -> None:
    """Run a case.

    CASE is a YAML file, or the name of a bundled case. Ctrl-C writes a checkpoint and stops.
    """
    from vleflow._errors import BAD_INPUT, FAILED, INTERRUPTED, InputError, VleflowError
    from vleflow._run import run
    from vleflow.solver.mesh.launch import launched_rank

    try:
        result = run(case, set=overrides, mpi=not no_mpi, **options)
    except (VleflowError, KeyboardInterrupt) as error:
        if no_mpi or launched_rank() == 0:
            raise
        # Every rank has this error, and the first one reports it.
        failure = BAD_INPUT if isinstance(error, InputError) else FAILED
        raise SystemExit(failure if isinstance(error, VleflowError) else INTERRUPTED) from None
    if not options["quiet"] and (no_mpi or launched_rank() == 0):
        click.echo(_describe(result))


def _describe(result: "Result") -> str:
    from vleflow.postprocess.summary import summary_rows

    rows = [*summary_rows(result.summary), ("results", str(result.folder))]
    return "\n".join([result.name, *(f"  {label:<9} {text}" for label, text in rows)])
