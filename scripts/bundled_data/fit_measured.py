"""Rebuild thermo/parameters/data/kij-measured.json, and print its errors.

    python scripts/bundled_data/fit_measured.py FOLDER

The measurements belong to their authors and are not in the project. FOLDER has them in SI units
and mole fractions, with the columns

    vle_binary.csv        light, heavy, T_K, p_Pa, x_light, y_light, doi
    vle_gas_water.csv     gas, T_K, p_Pa, x_gas, y_H2O, source
    lle_hexane_water.csv  T_K, p_Pa, x_hexane, doi

Each row of the result names the papers that it was fitted to.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from data_file import write_data

from vleflow.thermo.fitting import Measurements, fit_kij
from vleflow.thermo.parameters.cubic_constants import CUBICS
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.parameters.kij.predicted import pair_key
from vleflow.thermo.parameters.species import find_species

HIGHEST_PRESSURE = 70e6  # Pa, of the gases in water
# Pa. Hexane's solubility is given at pressures at which the hotter rows would boil.
BOTH_LIQUID = 3e6


def systems(folder: Path) -> Iterator[tuple[list[str], Measurements, list[str]]]:
    """Two species, their measurements, and who made them."""

    def measured(rows: pd.DataFrame, x: Any, y: Any) -> Measurements:
        return Measurements(*rows[["T_K", "p_Pa"]].to_numpy(float).T, np.column_stack([x, y]))

    for names, rows in pd.read_csv(folder / "vle_binary.csv").groupby(["light", "heavy"]):
        yield list(names), measured(rows, rows.x_light, rows.y_light), sorted(set(rows.doi))
    wet = pd.read_csv(folder / "vle_gas_water.csv")
    for gas, rows in wet[wet.p_Pa < HIGHEST_PRESSURE].groupby("gas"):
        yield [gas, "water"], measured(rows, rows.x_gas, 1 - rows.y_H2O), sorted(set(rows.source))
    rows = pd.read_csv(folder / "lle_hexane_water.csv").assign(p_Pa=BOTH_LIQUID)
    yield (
        ["n-hexane", "water"],
        measured(rows, rows.x_hexane, rows.x_hexane * np.nan),
        sorted(set(rows.doi)),
    )


def scores(model: np.ndarray, data: Measurements) -> tuple[float, str]:
    """The mean error of the liquid's light species, over the rows that split; and more as text."""
    x = np.abs(model[:, :2] / data.xy - 1)[np.isfinite(data.xy[:, 0]), 0]
    y = np.abs(data.errors(model))[np.isfinite(data.xy[:, 1]), 1]
    unsplit = int(np.isnan(x).sum())
    x = x[np.isfinite(x)] if unsplit < len(x) else np.ones(1)
    text = f"x: mean {x.mean():.1%}, median {np.median(x):.1%}, worst {x.max():.0%}"
    text += f", {unsplit} unsplit" + (f"; y: median {np.nanmedian(y):.1%}" if len(y) else "")
    return round(float(x.mean()), 3), text


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    tables: dict[str, dict[str, Any]] = {name: {} for name in (*CUBICS, "cpa")}
    papers = {}
    for names, data, authors in systems(folder):
        members = [find_species(name) for name in names]
        key = pair_key(*(member.name for member in members))
        papers[key] = authors
        print(f"{key}, {np.isfinite(data.xy[:, 0]).sum()} liquids")
        fits = {}
        # A cubic that is fitted to hexane in water dissolves far too much water in hexane.
        models = ["cpa"] * ("water" in names) + [*CUBICS] * (key != "n-hexane/water")
        for eos in models:
            cubic = CUBICS.get(eos)
            same = cubic and (cubic[:4], *(cubic.constants_of(member) for member in members))
            if same not in fits:
                fits[same] = fit_kij(define_fluid(names, eos, "zero"), data, boiling=False)
                print(f"  {eos}, held out: {scores(fits[same].held_out, data)[1]}")
            kij = fits[same].kij
            row = {"coefficients": kij.coefficients} | ({"T": kij.T_range} if kij.varies else {})
            error = scores(fits[same].held_out, data)[0]
            if "water" in names and np.isfinite(data.xy[:, 1]).any():
                wet = np.abs(data.errors(fits[same].held_out))[:, 1]
                row["error_in_gas"] = round(float(np.nanmedian(wet)), 3)
            tables[eos][key] = row | {"source": "fitted", "error": error}
    sources = {"fitted": "by vleflow's own fit, to the measurements of the papers in `measured_by`"}
    write_data("kij-measured.json", sources=sources, measured_by=papers, **tables)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
