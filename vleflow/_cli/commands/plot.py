"""`vleflow plot`."""

from typing import Any

import click


@click.command("plot")
@click.argument("run")
@click.option("--against", metavar="RUN", help="A second run, for the density figure.")
@click.option("--fields", metavar="T,p,...", help="The fields to show; beta,p,T by default.")
@click.option("--times", metavar="T1,T2,...", help="The snapshots to show; four by default.")
@click.option(
    "--line", "lines", multiple=True, metavar="y=POSITION", help="Add a line cut. May be repeated."
)
@click.option("--xt", is_flag=True, help="Add an x-t diagram of the first line or the centre line.")
@click.option("--states", is_flag=True, help="Add the cells' states on the phase diagram.")
@click.option("--movie", is_flag=True, help="Add a GIF of all snapshots.")
@click.option(
    "-o", "--output", metavar="DIR", help="The folder for the files; the run's by default."
)
def command(run: str, **options: Any) -> None:
    """Draw a run's figures and its report.

    RUN is a run's folder or its fields.h5. The run may still be going on.
    """
    from vleflow._plot import plot

    for path in plot(run, **options):
        click.echo(path)
