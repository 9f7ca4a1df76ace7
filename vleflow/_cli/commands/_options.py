"""Options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from vleflow._jit.threads import set_threads


def _read_settings(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
    from vleflow.cases.reading.overrides import parse_assignments

    return parse_assignments(texts)


def _use_threads(context: click.Context, option: click.Parameter, count: int | None) -> int | None:
    if count is not None:
        set_threads(count)
    return count


# Gives the command `overrides`, a mapping for `load_case(source, set=overrides)`.
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_read_settings,
    help="Change a key of the case, as in grid.x.cells=256. May be repeated.",
)

threads_option = click.option(
    "--threads",
    type=int,
    metavar="N",
    callback=_use_threads,
    expose_value=False,
    help="The number of threads; by default 1, or for a run the cores that it gains from.",
)

sheet_option = click.option(
    "--sheet", metavar="NAME", help="The sheet, where a workbook has several."
)

# Gives the command `decimal`: ".", "," or None.
decimal_option = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"], case_sensitive=False),
    callback=lambda context, option, word: {"point": ".", "comma": ","}.get(word),
    help="The table's decimal mark, where its numbers leave a doubt.",
)

# Options in any letter case. Only --y is told from --Y, since it may be meant as a mole fraction.
ANY_CASE = {"token_normalize_func": lambda token: token if token == "Y" else token.lower()}
small_y_option = click.option("--y", "y", multiple=True, hidden=True)


def page_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options `dpi`, `width`, `title` and `units` to a command that draws."""
    for option in (
        click.option("--units", metavar="U1,U2,...", help="Units to draw in, as in mm,bar,degC."),
        click.option("--title/--no-title", default=True, help="Whether a figure has a title."),
        click.option("--width", metavar="LENGTH", help="The width in print, as in 170mm."),
        click.option(
            "--dpi", type=float, metavar="N", help="110 by default; 300 within a PDF or SVG."
        ),
    ):
        function = option(function)
    return function
