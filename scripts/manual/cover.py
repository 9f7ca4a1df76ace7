"""Draw the README's picture: a shock at Mach 1.8 tears at a drop of n-heptane.

Usage: python scripts/manual/cover.py FOLDER    (for the run, which is kept)
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps, pyplot
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

import vleflow

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "cover.jpg"
CASE = {
    "fluid": {"eos": "peng-robinson", "species": ["N2", "n-heptane"], "kij": "tabulated"},
    "grid": {
        "geometry": "axisymmetric",
        "x": {"to": "10 mm", "cells": 400},
        "y": {"to": "4 mm", "cells": 110, "stretch": {"fine": [0, "1.8 mm"], "ratio": 3.5}},
    },
    "initial": [
        {"p": "6 MPa", "T": "400 K", "Y": "N2"},
        {"box": {"x": [0, "1.5 mm"]}, "shock": {"mach": 1.8}},
        {
            "circle": {"center": ["3 mm", 0], "diameter": "2 mm"},
            "smooth": "50 um",
            "Y": "n-heptane",
        },
    ],
    "time": {"end": "16 us"},
    "output": {"every": "0.5 us"},
}
SHOWN = {"3.5 us": 0.9, "8 us": 1.9, "16 us": 3.6}  # each time, and its window's left edge in mm
WIDTH, HALF_HEIGHT = 4.6, 2.2
TEMPERATURES = Normalize(380, 720)


def main(folder: str) -> None:
    result = vleflow.run(CASE, folder, resume=True)
    x, r = 1e3 * result.x, 1e3 * np.array([0, *result.y[1:]])
    figure, axes = pyplot.subplots(1, len(SHOWN), figsize=(12, 3.75), layout="compressed")
    for panel, (time, left) in zip(axes, SHOWN.items(), strict=True):
        shade = result.field("schlieren", time)[..., None] ** 3
        above = colormaps["inferno"](TEMPERATURES(result.field("T", time)))[..., :3]
        liquid = result.field("liquid_volume_fraction", time)[..., None]
        below = shade * (1 - liquid) + liquid * np.array([0.1, 0.45, 0.85])
        panel.pcolormesh(x, r, above * (0.65 + 0.35 * shade), shading="gouraud")
        panel.pcolormesh(x, -r, np.clip(below, 0, 1), shading="gouraud")
        panel.set(xlim=(left, left + WIDTH), ylim=(-HALF_HEIGHT, HALF_HEIGHT), aspect="equal")
        panel.set(xticks=[], yticks=[], title=time.replace("us", "µs"))
    bar = ScalarMappable(TEMPERATURES, "inferno")
    figure.colorbar(bar, ax=axes, label="temperature (K)", pad=0.01, extend="both")
    figure.savefig(PICTURE, dpi=120, bbox_inches="tight", pil_kwargs={"quality": 90})


if __name__ == "__main__":
    main(sys.argv[1])
