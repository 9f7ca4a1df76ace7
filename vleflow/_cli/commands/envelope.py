"""`vleflow envelope`: phase diagrams."""

from pathlib import Path
from typing import Any

import click

from vleflow._cli.commands._options import (
    ANY_CASE,
    page_options,
    set_option,
    small_y_option,
    threads_option,
)


@click.command("envelope", context_settings=ANY_CASE)
@click.argument("fluid")
@click.option("--X", "X", metavar="VALUE", multiple=True, help="Mole fractions: CH4=0.9,C2H6=0.1.")
@click.option("--Y", "Y", metavar="VALUE", multiple=True, help="Mass fractions.")
@click.option("--beta", metavar="B1,B2,...", help="The quality lines' vapour fractions, or `none`.")
@click.option("--T", "T", metavar="VALUE", multiple=True, help="Draw over composition, at this T.")
@click.option("--p", "p", metavar="VALUE", multiple=True, help="Draw over composition, at this p.")
@click.option("--between", metavar="LOW,HIGH", help="The range of p; of T for a T-x-y diagram.")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FILE",
    multiple=True,
    default=["envelope.png"],
    show_default=True,
    help="A picture (.png, .pdf, .svg) or a table (.csv, .xlsx). May be repeated.",
)
@page_options
@small_y_option
@set_option
@threads_option
def command(fluid: str, overrides: dict[str, Any], **options: Any) -> None:
    """Draw a phase diagram.

    FLUID is a list of species, a YAML file with a `fluid:` section, or a bundled case. A
    composition gives the p-T envelope. For two species, --T gives the p-x-y diagram and --p the
    T-x-y diagram. For three, --T and --p together give the phase map.

    \b
    vleflow envelope CH4,C2H6 --X CH4=0.9,C2H6=0.1
    vleflow envelope N2,CH4 --T 150K -o pxy.png -o pxy.csv
    vleflow envelope shock_droplet --T 311K --p 20MPa
    """
    from vleflow._cli.states.options import read_state_options
    from vleflow._cli.work.envelope import draw_diagram
    from vleflow.cases.loading.loader import load_fluid

    definition = load_fluid(fluid, overrides)
    given = {name: options.pop(name) for name in ("X", "Y", "y", "T", "p")}
    state = read_state_options(given, definition, complete=False)
    click.echo(draw_diagram(definition, state, **options))
