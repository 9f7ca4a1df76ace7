"""Reads history.csv: the totals and the probes against time."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vleflow.solver.files.history import read_rows
from vleflow.solver.problem.parts import Array


@dataclass
class History:
    """The columns of history.csv. Each array has a value for each of `times`."""

    times: Array
    # By name, such as total.energy: the values and their units.
    columns: dict[str, tuple[Array, str]] = field(default_factory=dict)
    totals: dict[str, Array] = field(default_factory=dict)
    # By the three parts of a heading, such as probe.front.T or boundary.left.mass_flow.
    records: dict[str, dict[str, dict[str, Array]]] = field(default_factory=dict)


def read_history(path: Path) -> History:
    """Read the history, which is empty if there is no file."""
    if not path.exists():
        return History(np.zeros(0))
    columns, table = read_rows(path)
    history = History(table[:, 1])
    for column, values in zip(columns[2:], table.T[2:], strict=True):
        heading, _, units = column.removesuffix("]").rpartition(" [")
        history.columns[heading] = values, units
        kind, _, name = heading.partition(".")
        if kind == "total":
            history.totals[name] = values
        else:
            place, _, quantity = name.rpartition(".")
            history.records.setdefault(kind, {}).setdefault(place, {})[quantity] = values
    return history
