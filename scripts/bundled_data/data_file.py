"""How the bundled data files are written."""

import json
from pathlib import Path
from typing import Any

DATA = Path(__file__).parents[2] / "thermo" / "parameters" / "data"
FORMAT_VERSION = 1


def write_data(name: str, **tables: dict[str, Any]) -> None:
    """Write JSON with one row of each table to a line, so that a change shows in a diff."""
    parts = [f'"format_version": {FORMAT_VERSION}']
    for title, table in tables.items():
        rows = (f"{json.dumps(key)}: {json.dumps(row)}" for key, row in table.items())
        parts.append(f'"{title}": {{\n' + ",\n".join(rows) + "\n}")
    (DATA / name).write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
