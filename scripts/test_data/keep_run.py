"""Write the small runs, with their checkpoints and saved tables, that the tests keep of a release.

Run it once, with the release installed. What is already kept stands for the files that users
have, and is never written again.
"""

import contextlib
import json
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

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
LONGER = {"time.end": "600 us"}


def tube(fluid: dict[str, Any], state: dict[str, Any], **keys: Any) -> dict[str, Any]:
    """A shock tube with this `state` on its right, and half as much pressure again on its left."""
    return {
        "fluid": fluid,
        "grid": {"x": {"to": 1, "cells": 16}},
        "initial": [state, {"box": {"x": [0, 0.25]}, "p": 1.5 * state["p"]}],
        "time": CASE["time"],
        "output": CASE["output"],
    } | keys


_OILY = {"p": 5e6, "T": 350, "X": {"N2": 0.7, "n-dodecane": 0.3}}
_WET = {"p": 5e6, "T": 350, "X": {"H2": 0.9, "H2O": 0.1}}
_GAS = {"p": 5e6, "T": 300, "X": {"CH4": 0.9, "CO2": 0.1}}
# By the name of the run's folder. Each but the last three also leaves a table of that name.
CASES = {
    "run": CASE,
    "kij": tube({"species": ["N2", "n-dodecane"], "kij": {"N2/n-dodecane": 0.15}}, _OILY),
    "auto_cubic": tube({"eos": "auto", "species": ["N2", "n-dodecane"]}, _OILY),
    "auto_cpa": tube({"eos": "auto", "species": ["H2", "H2O"]}, _WET),
    "reference": tube(
        {"eos": "reference", "species": ["CO2"]},
        {"p": 10e6, "h": -180e3},
        boundaries={"left": {"type": "reservoir", "p": 15e6, "s": -1500}},
    ),
    "viscous": tube({"eos": "auto", "species": ["CH4", "CO2"]}, _GAS, transport="chung"),
    "refined": CASE | {"grid": CASE["grid"] | {"refine": {"levels": 1}}},
    "hybrid": CASE | {"numerics": {"energy": "hybrid"}},
    "pipe": tube(
        {"species": ["CH4", "CO2"]},
        _GAS,
        grid={"geometry": "duct", "x": {"to": 1, "cells": 16}, "diameter": 0.01},
        pipe={"roughness": 1e-5, "T": 350, "thickness": 0.001, "density": 7800, "cp": 500},
    ),
}


def keep(name: str, case: dict[str, Any]) -> None:
    """Write the run, its table, and the fields that this release gets when it resumes the run."""
    if name in list(CASES)[:-3]:
        vleflow.run(case, name, {"isat.save": f"{name}.npz"}, quiet=True)
    vleflow.run(case, name, overwrite=True, quiet=True)  # its case names no path
    shutil.copytree(name, "longer")
    longer = vleflow.run(case, "longer", LONGER, resume=True, quiet=True)
    fields = {field: longer.field(field).tolist() for field in ("T", "p", "rho", "e")}
    Path(f"{name}.json").write_text(json.dumps(fields))
    shutil.rmtree("longer")


def main() -> None:
    path = Path(__file__).resolve().parents[2] / "tests/data" / f"release_{vleflow.__version__}.zip"
    if path.exists():
        sys.exit(f"{path} exists already")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, case in CASES.items():
            keep(name, case)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(Path().rglob("[!.]*.*")):
                archive.write(file)


if __name__ == "__main__":
    main()
