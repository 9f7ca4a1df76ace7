"""`vleflow fit`: a pair's kij from measured phase equilibria."""

from pathlib import Path
from typing import Any

import click

from vleflow._cli.commands._options import (
    decimal_option,
    page_options,
    set_option,
    sheet_option,
    threads_option,
)


@click.command("fit")
@click.argument("fluid")
@click.option("--data", type=Path, required=True, metavar="TABLE", help="The measurements.")
@click.option(
    "--terms",
    type=click.IntRange(1, 3),
    help="1: A. 2: A + C/T. 3: A + B T + C/T. By default, as many as the data support.",
)
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FILE",
    default="fit.png",
    show_default=True,
    help="The picture of the fit: .png, .pdf or .svg.",
)
@sheet_option
@decimal_option
@page_options
@set_option
@threads_option
def command(fluid: str, overrides: dict[str, Any], **options: Any) -> None:
    """Fit two species' kij(T) to measured phase equilibria.

    FLUID is a list of two species, or a YAML file with a `fluid:` section. TABLE is a CSV file or a
    workbook with T, p and the mole fractions x of a liquid, y of a vapour, or both. The fit is
    printed as a `fluid:` section, with its errors as comments.

    \b
    vleflow fit N2,n-dodecane --data vle.csv > fluid.yaml
    vleflow fit CO2,H2O --data solubility.xlsx --set fluid.eos=cpa
    """
    from vleflow._cli.work.fit import fit_table
    from vleflow.cases.loading.loader import load_fluid_and_keys

    definition, keys = load_fluid_and_keys(fluid, overrides)
    if definition.origin.reason:  # `eos: auto` must pick among the models that take a kij
        definition, keys = load_fluid_and_keys(fluid, {**overrides, "fluid.kij": "zero"})
    click.echo(fit_table(definition, keys, **options))
