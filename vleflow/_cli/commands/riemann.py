"""`vleflow riemann`: the exact solution of a case's shock tube."""

from pathlib import Path
from typing import Any

import click

from vleflow._cli.commands._options import set_option


@click.command("riemann")
@click.argument("case")
@set_option
@click.option(
    "--json", "as_json", is_flag=True, help="Print states and waves as JSON, in SI units."
)
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="OUT.csv",
    help="Also write the solution on the case's cells, at its end time.",
)
def command(case: str, overrides: dict[str, Any], as_json: bool, output: Path | None) -> None:
    """Solve a case's shock tube exactly.

    CASE is a YAML file, or the name of a bundled case. Its tube is made of the initial entries that
    fill the domain's width and reach one of its ends. A droplet is left out.
    """
    from vleflow._cli.work import riemann as _riemann
    from vleflow.cases.loading.loader import load_case
    from vleflow.solver.exact.shock_tube import forced, shock_tube

    loaded = load_case(case, overrides)
    tube = shock_tube(loaded.settings)
    if cause := forced(loaded.settings):
        click.echo(f"warning: the exact solution leaves out {cause}", err=True)
    if output is not None:
        _riemann.write_profile(tube, loaded.settings, output)
    click.echo(_riemann.as_json(tube) if as_json else _riemann.as_text(tube, loaded.name))
