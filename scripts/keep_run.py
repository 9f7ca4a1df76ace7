"""Write the small run that the tests keep for each format version.

Usage: python scripts/keep_run.py, once, when a new format version is released. A run that is
already kept stands for the files that users have, and is never written again.
"""

import sys
import tempfile
import zipfile
from pathlib import Path

import vleflow
from vleflow.solver.output_folder import FORMAT_VERSION, own_files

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
    path = Path(__file__).parents[1] / "tests" / "data" / f"run_format_{FORMAT_VERSION}.zip"
    if path.exists():
        sys.exit(f"{path} exists already")
    with tempfile.TemporaryDirectory() as folder:
        result = vleflow.run(CASE, folder, quiet=True)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in own_files(result.folder):
                archive.write(file, file.relative_to(folder))


if __name__ == "__main__":
    main()
