"""Reads history.csv: the totals and the probes against time."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vleflow.solver.files.history import read_rows
from vleflow.solver.problem.parts import Array

# The units of what is recorded for a boundary or a body.
RECORD_UNITS = {"mass_flow": "kg/s", "force_x": "N", "force_y": "N", "heat_flow": "W"}


@dataclass
class History:
    """The columns of history.csv. Each array has a value for each of `times`."""

    times: Array
    totals: dict[str, Array] = field(default_factory=dict)
    # By the three parts of a heading, such as probe.front.T or boundary.left.mass_flow.
    records: dict[str, dict[str, dict[str, Array]]] = field(default_factory=dict)

    @property
    def probes(self) -> dict[str, dict[str, Array]]:
        """The probes' records, by probe and quantity."""
        return self.records.get("probe", {})


def read_history(path: Path) -> History:
    """Read the history, which is empty if there is no file."""
    if not path.exists():
        return History(np.zeros(0))
    columns, table = read_rows(path)
    history = History(table[:, 1])
    for column, values in zip(columns[2:], table.T[2:], strict=True):
        kind, _, name = column.rpartition(" [")[0].partition(".")
        if kind == "total":
            history.totals[name] = values
        else:
            place, _, quantity = name.rpartition(".")
            history.records.setdefault(kind, {}).setdefault(place, {})[quantity] = values
    return history
