"""The cases that come with vleflow: every YAML file in this folder or below it."""

from pathlib import Path


def bundled_cases() -> dict[str, Path]:
    """The files by name, in alphabetical order."""
    files = {path.stem: path for path in Path(__file__).parents[1].glob("*.yaml")}
    return dict(sorted(files.items()))
