"""Write the small run, with its checkpoint and saved table, that the tests keep of a release.

Run it once, with the release installed. What is already kept stands for the files that users
have, and is never written again.
"""

import contextlib
import sys
import tempfile
import zipfile
from pathlib import Path

import vleflow

# The species are written out, so that the run does not depend on the bundled data.
SPECIES = [
    {"name": "gas", "Tc": 126.2, "pc": 3.4e6, "omega": 0.037, "molar_mass": 0.028, "cp": 29.1},
    {"name": "fuel", "Tc": 507.8, "pc": 3.04e6, "omega": 0.3, "molar_mass": 0.086, "cp": 143.0},
]
CASE = {
    "name": "kept",
    "fluid": {"species": SPECIES},
    "grid": {"x": {"from": 0, "to": 1, "cells": 8}, "y": {"from": 0, "to": 0.5, "cells": 4}},
    "initial": [
        {"p": "10 MPa", "T": "350 K", "Y": {"gas": 1}},
        {"box": {"x": [0, 0.25]}, "p": "15 MPa"},
        {"box": {"x": [0.5, 0.75], "y": [0, 0.25]}, "Y": {"fuel": 1}},
    ],
    "time": {"end": "400 us"},
    "output": {"every": "200 us"},
    "probes": {"front": {"x": 0.45, "y": 0.1}},
}


def main() -> None:
    path = Path(__file__).resolve().parents[2] / "tests/data" / f"release_{vleflow.__version__}.zip"
    if path.exists():
        sys.exit(f"{path} exists already")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        vleflow.run(CASE, "run", {"isat.save": "table.npz"}, quiet=True)
        vleflow.run(CASE, "run", overwrite=True, quiet=True)  # its case names no path
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(Path().rglob("[!.]*.*")):
                archive.write(file)


if __name__ == "__main__":
    main()
