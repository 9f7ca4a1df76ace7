"""Appends the domain's totals and the probes to history.csv, one row for each time step."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from vleflow.solver.files import migrations
from vleflow.solver.files.folder import naming
from vleflow.solver.files.variables import VARIABLES
from vleflow.solver.problem.settings import Settings

# Totals are for a depth of 1 m, and in 1D for a height of 1 m too, or for the whole ring.
UNITS = {name: unit for name, (unit, _) in VARIABLES.items()}
UNITS.update(mass="kg", liquid_mass="kg", energy="J")


def history_columns(
    settings: Settings, totals: Mapping[str, Any], quantities: Sequence[str]
) -> Iterator[str]:
    """Every name starts with a word of ours, so no spreadsheet takes it for a formula."""
    yield from ("step", "time [s]")
    for quantity, value in totals.items():
        names = [f"{quantity}_{name}" for name in settings.fluid.names]
        for name in names if np.ndim(value) else [quantity]:
            yield f"total.{name} [{UNITS[quantity]}]"
    for probe in settings.probes:
        for quantity in quantities:
            yield f"probe.{probe.name}.{quantity} [{UNITS[quantity]}]"


class HistoryWriter:
    """Goes on after the row of step `after`, and drops any later ones. -1 starts anew."""

    def __init__(self, path: Path, columns: Sequence[str], after: int) -> None:
        self._path = path
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(columns)
        header = text.getvalue().encode()
        if after >= 0 and path.exists():
            migrations.history(path, header)
        self._file = path.open("r+b" if path.exists() else "w+b")
        end = 0
        if self._file.read(len(header)) == header:
            end = len(header)
            for line in self._file:
                step = line.partition(b",")[0]
                if not (line.endswith(b"\n") and step.isdigit() and int(step) <= after):
                    break
                end += len(line)
        self._file.seek(end)
        self._file.truncate()
        if end == 0:
            self._file.write(header)

    def close(self) -> None:
        """Rows that matter were synced. After a full disk, a second error would hide the first."""
        with suppress(OSError):
            self._file.close()

    def append(self, step: int, time: float, numbers: Iterable[Any]) -> None:
        """Add a row. Its numbers read back to the same bits."""
        values = [float(time)]
        for value in numbers:
            values += value.ravel().tolist() if isinstance(value, np.ndarray) else [float(value)]
        with naming(self._path):
            self._file.write(f"{step},{','.join(map(repr, values))}\n".encode())

    def sync(self) -> None:
        """Bring all rows to the disk."""
        with naming(self._path):
            self._file.flush()
            os.fsync(self._file.fileno())
