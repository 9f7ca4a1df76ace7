"""`vleflow flash`: the equilibrium of one state, or of a table of states."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from vleflow._cli.commands._options import (
    ANY_CASE,
    decimal_option,
    set_option,
    sheet_option,
    small_y_option,
    threads_option,
)

_STATE_OPTIONS = {
    "T": "Temperature, as in 311K or 37.85degC.",
    "p": "Pressure, as in 20MPa.",
    "rho": "Density, in kg/m3 unless it has a unit.",
    "e": "Internal energy, in J/kg.",
    "h": "Enthalpy, in J/kg.",
    "s": "Entropy, in J/kg/K.",
    "beta": "The vapour's mole fraction: 0 at the bubble point, 1 at the dew point.",
    "Y": "Mass fractions, as in N2=0.95,H2O=0.05.",
    "X": "Mole fractions.",
}


def _state_options(function: Callable[..., None]) -> Callable[..., None]:
    for name, meaning in reversed(_STATE_OPTIONS.items()):
        option = click.option(f"--{name}", name, metavar="VALUE", multiple=True, help=meaning)
        function = option(function)
    return function


@click.command("flash", context_settings=ANY_CASE)
@click.argument("fluid")
@_state_options
@click.option(
    "--branch",
    type=click.Choice(["lower", "upper"], case_sensitive=False),
    help="Where beta has two answers, the one at the lower or the upper T or p.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the state as JSON, in SI units.")
@click.option("--states", type=Path, metavar="TABLE", help="Flash each row of a CSV or .xlsx file.")
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="Write to a .csv, .tsv or .xlsx file."
)
@click.option("--pair", metavar="A,B", help="The two columns to use, where the table has more.")
@sheet_option
@decimal_option
@small_y_option
@set_option
@threads_option
def command(
    fluid: str,
    branch: str | None,
    as_json: bool,
    states: Path | None,
    output: Path | None,
    pair: str | None,
    sheet: str | None,
    decimal: str | None,
    overrides: dict[str, Any],
    **given: tuple[str, ...],
) -> None:
    """Find the phases and properties of one state, or of a table.

    FLUID is a list of species, a YAML file with a `fluid:` section, or a bundled case. Give one
    pair: p or rho with one of T, e, h and s; (p, rho), (T, s) or (h, s); or beta with T or p.

    \b
    vleflow flash N2,H2O --T 311K --p 20MPa --Y N2=0.95,H2O=0.05
    vleflow flash shock_droplet --states states.csv -o results.csv
    """
    from vleflow._cli.states.options import read_pair, read_state_options
    from vleflow.cases.loading.loader import load_fluid

    if states is None and (output or pair or sheet or decimal):
        raise click.UsageError("-o, --pair, --sheet and --decimal belong to --states.")
    if states is not None and as_json:
        raise click.UsageError("--json is for one state; --states writes CSV.")
    definition = load_fluid(fluid, overrides)
    state = read_state_options(given, definition, complete=states is None)
    if states is None:
        from vleflow._cli.work.flash import one_state

        click.echo(one_state(definition, state, branch, as_json))
    else:
        from vleflow._cli.states.rows import read_states
        from vleflow._cli.work.flash_table import check_output, flash_table

        check_output(output, states)
        table = read_states(states, definition, state, read_pair(pair), decimal, sheet)
        flash_table(definition, table, branch, output)
