"""What the runs and tables of earlier releases imply about keys that they do not name."""

from typing import Any

# Case keys that came after a release, with the value that the runs before them had in effect.
ADDED_KEYS: dict[str, Any] = {"numerics.sharpen": False}
# The same for the settings of a run, where a case says that by leaving the key out.
ADDED_SETTINGS: dict[str, Any] = {
    "gravity": [0.0, 0.0],
    "pipe": None,
    "solids": [],
    "grid.refine": None,
}

# The energy scheme for a case that names none, by the closure of the table that it loads.
ENERGY_OF_CLOSURE = {
    "from p": "double-flux",
    "from e": "conservative",
    "from h": "double-flux-conservative",
}
