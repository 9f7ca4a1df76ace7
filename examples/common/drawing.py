"""What the examples share: their arguments, and saving a figure."""

import argparse
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

import vleflow


def panels(rows: int, columns: int, **shared: Any) -> tuple[Figure, Any]:
    """A figure and its grid of axes."""
    figure = Figure((3.1 * columns + 0.5, 2.5 * rows + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def draw_all(figures: Iterable[Callable[[int], Figure]], about: str, arguments: Any = None) -> None:
    """Save each figure under its function's name, in the folder that the arguments give."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("runs/examples"))
    parser.add_argument("--points", type=int, default=400, help="along a line or a grid's side")
    options = parser.parse_args(arguments)
    options.folder.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"font.size": 8, "lines.linewidth": 1.1}), warnings.catch_warnings():
        warnings.simplefilter("once", vleflow.VleflowWarning)
        for draw in figures:
            path = options.folder / f"{draw.__name__}.png"
            draw(options.points).savefig(path, dpi=90)
            print(path)
