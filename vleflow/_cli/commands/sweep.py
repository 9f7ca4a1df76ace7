"""`vleflow sweep`: a study over values of keys, and over grids."""

from typing import Any

import click

from vleflow._cli.commands._options import set_option


@click.command("sweep")
@click.argument("case")
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B,...",
    help="A key and its values, as in initial.1.shock.mach=1.2,1.5. May be repeated.",
)
@click.option(
    "--grids", default="1", metavar="F1,F2,...", help="Factors on the cells, as in 0.5,1,2."
)
@click.option(
    "-o", "--output", metavar="DIR", help="The folder for the runs; runs/NAME_study by default."
)
@set_option
@click.option("--jobs", type=int, metavar="N", help="Runs at a time; one for each core by default.")
@click.option("--overwrite", is_flag=True, help="Run all anew, also those that have finished.")
@click.option("--quiet", is_flag=True, help="Show no progress and no tables.")
def command(case: str, vary: tuple[str, ...], grids: str, overrides: Any, **options: Any) -> None:
    """Run a case for many values of its keys, or on several grids.

    CASE is a YAML file, or the name of a bundled case. Finished runs are skipped. The results are
    one table, overlaid curves and, with several grids, the observed order and an error estimate.
    """
    from vleflow._errors import RunError
    from vleflow._sweep import CONVERGENCE, FIGURE, TABLE, sweep
    from vleflow.cases.reading.overrides import parse_variations
    from vleflow.solver.files.outputs import is_output

    study = sweep(case, parse_variations(vary), set=overrides, grids=grids.split(","), **options)
    if not options["quiet"]:
        tables = [study.table().drop(columns=["warnings", "error", "folder"], errors="ignore")]
        tables += [study.convergence()] if is_output(study.folder / CONVERGENCE) else []
        for table in tables:
            click.echo(table.to_string(index=False, na_rep="", float_format="{:.5g}".format) + "\n")
        for name in (TABLE, CONVERGENCE, FIGURE):
            if is_output(study.folder / name):
                click.echo(f"wrote {study.folder / name}")
    if failed := sum(bool(run.error) for run in study):
        raise RunError(f"{failed} of {len(study)} runs failed")
