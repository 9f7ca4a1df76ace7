"""Finds the cases that come with vleflow: the YAML files in cases/bundled/."""

from pathlib import Path


def bundled_cases() -> dict[str, Path]:
    """Return the bundled cases' files by name, in alphabetical order."""
    files = {path.stem: path for path in (Path(__file__).parents[1] / "bundled").glob("*.yaml")}
    return dict(sorted(files.items()))
