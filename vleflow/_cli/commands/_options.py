"""Options that several commands share."""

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
    help="The number of threads; 1 by default. Results do not depend on it.",
)
