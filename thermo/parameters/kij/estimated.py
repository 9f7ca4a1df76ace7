"""The kij of the corrected CPA model, which scripts/bundled_data/fit_pairs.py finds for all pairs.

A pair that was fitted has a formula. Every other one has an estimate: the number of its source, and
its values at three temperatures. They are listed by species, with one for each species before it.
"""

from typing import Any

import numpy as np

from vleflow.thermo.parameters.kij.formula import Kij, through
from vleflow.thermo.parameters.species import read_data

NODES = (0.4, 0.65, 1.0)  # the three temperatures, over the higher critical one
UNIT = 1e-4  # of the values
GUESS = "guess"  # the source of an estimate that nothing supports
_FILE = "kij-corrected.json"


def fitted(names: tuple[str, str]) -> dict[str, Any] | None:
    """Return the table's row for two bundled species, or None if they were not fitted."""
    row: dict[str, Any] | None = read_data(_FILE)["fitted"].get("/".join(sorted(names)))
    return row


def estimated(names: tuple[str, str], Tc: float) -> tuple[Kij, str]:
    """Return the kij of two bundled species and its source. Tc is the higher of their two."""
    if row := fitted(names):
        return Kij.from_row(row), row["source"]
    order = list(read_data(_FILE)["estimated"])
    earlier, later = sorted(names, key=order.index)
    entry = read_data(_FILE)["estimated"][later].split(";")[order.index(earlier)]
    source, *values = map(int, entry.split())
    T = np.round(np.multiply(NODES, Tc), 1)
    return through(T, np.multiply(values, UNIT), 10 * UNIT), list(read_data(_FILE)["sources"])[
        source
    ]


def trusts_reference(names: tuple[str, str]) -> bool:
    """Return whether the reference model mixes two bundled species as well as this one does."""
    first, second = sorted(names)
    return second in read_data(_FILE)["reference"].get(first, ())
