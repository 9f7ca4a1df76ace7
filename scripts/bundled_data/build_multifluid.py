"""Rebuild thermo/parameters/data/eos-cg.json, and check gerg-2008.json against teqp. Needs `peers`.

    python scripts/bundled_data/build_multifluid.py [GERG.json]

GERG.json, a transcription of the coefficients in NIST's AGA8 code, rebuilds gerg-2008.json too.
Both files have one layout, which thermo/parameters/eos/multifluid.py describes.
"""

import json
import sys
from importlib.metadata import version
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pyaga8
import teqp
from CoolProp import CoolProp
from data_file import DATA, write_data

from vleflow.thermo.parameters.cp_fit import T_DATUM, R
from vleflow.thermo.parameters.cp_formula import COSH, POWER, SINH
from vleflow.thermo.parameters.datum import P_ZERO
from vleflow.thermo.parameters.species import find_species

EOS_CG = ("CarbonDioxide", "Water", "Nitrogen", "Oxygen", "Argon", "CarbonMonoxide")
PAPERS = {
    "Span-JPCRD-1996": "Span and Wagner, J. Phys. Chem. Ref. Data (1996)",
    "Wagner-JPCRD-2002": "Wagner and Pruss, J. Phys. Chem. Ref. Data (2002)",
    "Span-JPCRD-2000": "Span and others, J. Phys. Chem. Ref. Data (2000)",
    "Schmidt-FPE-1985,Stewart-JPCRD-1991": "Schmidt and Wagner, Fluid Phase Equilib. (1985)",
    "Tegeler-JPCRD-1999": "Tegeler, Span and Wagner, J. Phys. Chem. Ref. Data (1999)",
    "Lemmon-JCED-2006": "Lemmon and Span, J. Chem. Eng. Data (2006)",
    "Gernert-Thesis-2013": "Gernert, dissertation, Ruhr-Universitaet Bochum (2013)",
}


def terms(table: dict[str, Any], **columns: str) -> list[dict[str, float]]:
    """A mapping for each term, without its zeros. `columns` renames the table's other columns."""
    columns = {"n": "n", "d": "d", "t": "t", **columns}
    return [
        {key: table[old][k] for key, old in columns.items() if old in table and table[old][k]}
        for k in range(len(table["n"]))
    ]


def departure_terms(table: dict[str, Any]) -> list[dict[str, float]]:
    return terms(table, c="l", eta="eta", epsilon="epsilon", beta="beta", gamma="gamma")


def gerg_datum(name: str, R: float) -> list[float]:
    """h / RT and s / R at the datum: not quite zero, as the published constants are rounded."""
    spelled = {"n-butane": "n_butane", "n-pentane": "n_pentane"}.get(name, name.removeprefix("n-"))
    composition, gas = pyaga8.Composition(), pyaga8.Gerg2008()
    setattr(composition, spelled.replace(" ", "_"), 1.0)
    gas.set_composition(composition)
    dilution = 1e-12
    gas.temperature, gas.d = T_DATUM, dilution * P_ZERO / (1e3 * R * T_DATUM)
    gas.calc_properties()
    return [round(gas.h / (R * T_DATUM), 12), round(gas.s / R + np.log(dilution), 12)]


def gerg(path: Path) -> None:
    given = json.loads(path.read_text("utf-8"))
    species = {}
    for name, row in given["species"].items():
        ideal = row["ideal"]
        species[name] = {
            "molar_mass": float(f"{row['molar_mass_g_mol']}e-3"),
            "Tc": row["Tc_K"],
            "rhoc": float(f"{row['rhoc_mol_L']}e3"),
            "R": given["R_ideal"],
            "cv": round(ideal["cp0"] - 1, 9),
            "cv_terms": [
                [n, 2 * theta, kind]
                for key, kind in (("sinh", SINH), ("cosh", COSH))
                for n, theta in ideal[key]
            ],
            "datum": gerg_datum(name, given["R"]),
            "T_range": [60, 700],
            "p_max": 70e6,
            "terms": terms(row["residual"], c="c"),
            "source": "gerg",
        }
    pairs = {f"{p.pop('i')}/{p.pop('j')}": p | {"source": "gerg"} for p in given["pairs"]}
    source = (
        "Kunz and Wagner, J. Chem. Eng. Data 57 (2012) 3032, from NIST's AGA8 code (public domain)"
        f"; `datum` from that code's constants, as pyaga8 {version('pyaga8')} evaluates them"
    )
    write_data(
        "gerg-2008.json",
        sources={"gerg": source},
        constants={"R": given["R"], "pure_fluids_keep_R": False},
        species=species,
        departure={key: departure_terms(table) for key, table in given["departure"].items()},
        pairs=pairs,
    )


def ideal_part(parts: list[dict[str, Any]], Tc: float) -> tuple[float, list[list[float]]]:
    """cv/R as a constant and terms. What only sets the datum of h and s is left out."""
    constant, found = 0.0, []
    for part in parts:
        kind = part["type"].removeprefix("IdealGasHelmholtz")
        if kind == "LogTau":
            constant += part["a"]
        elif kind == "PlanckEinstein":
            found += [[n, t * Tc, SINH] for n, t in zip(part["n"], part["t"], strict=True)]
        elif kind == "PlanckEinsteinFunctionT":
            found += [[n, v, SINH] for n, v in zip(part["n"], part["v"], strict=True)]
        elif kind == "Power":
            pairs = zip(part["n"], part["t"], strict=True)
            found += [[-n * t * (t - 1) * Tc**t, -t, POWER] for n, t in pairs]
        elif kind == "PlanckEinsteinGeneralized":  # n ln(c + d exp(t tau))
            for n, t, c, d in zip(*(part[key] for key in "ntcd"), strict=True):
                ratio = c / d if t > 0 else d / c
                found.append([-n * ratio, abs(t) * Tc, ratio])
        elif kind == "CP0Constant":
            constant += part["cp_over_R"]
        elif kind == "CP0PolyT":
            constant += sum(c for c, t in zip(part["c"], part["t"], strict=True) if not t)
            pairs = zip(part["c"], part["t"], strict=True)
            found += [[c * (part["Tc"] / Tc) ** t, t, POWER] for c, t in pairs if t]
        elif kind == "CP0AlyLee":
            A, B, C, D, E = part["c"]
            constant += A
            found += [[B, 2 * C, SINH], [D, 2 * E, COSH]]
        elif kind not in ("Lead", "EnthalpyEntropyOffset"):
            raise ValueError(f"unknown ideal-gas term {kind}")
    return constant, [term for term in found if term[0]]


def reference_equation(fluid: str) -> dict[str, Any]:
    eos = json.loads(CoolProp.get_fluid_param_string(fluid, "JSON"))[0]["EOS"][0]
    reducing = eos["STATES"]["reducing"]
    cv, cv_terms = ideal_part(eos["alpha0"], reducing["T"])
    row = {"molar_mass": eos["molar_mass"], "Tc": reducing["T"], "rhoc": reducing["rhomolar"]}
    row |= {"R": eos["gas_constant"], "cv": cv, "cv_terms": cv_terms}
    row |= {"T_range": [eos["Ttriple"], eos["T_max"]], "p_max": eos["p_max"], "terms": []}
    for part in eos["alphar"]:
        kind = part["type"].removeprefix("ResidualHelmholtz")
        if kind == "Power":
            row["terms"] += terms(part, c="l")
        elif kind == "Gaussian":
            row["terms"] += terms(part, eta="eta", epsilon="epsilon", width="beta", peak="gamma")
        elif kind == "Exponential":
            row["terms"] += terms(part, c="l", g="g")
        elif kind == "DoubleExponential":
            row["terms"] += terms(part, c="ld", g="gd", fall="gt", m="lt")
        elif kind == "Lemmon2005":
            falls = {"fall": [int(m > 0) for m in part["m"]]}
            row["terms"] += terms(part | falls, c="l", fall="fall", m="m")
        elif kind == "GaoB":
            bell = part | {"eta": [-eta for eta in part["eta"]]}
            row["terms"] += terms(
                bell, eta="eta", epsilon="epsilon", b="b", spread="beta", middle="gamma"
            )
        elif kind == "NonAnalytic":
            columns = [part[key] for key in ("n", "a", "b", "beta", "A", "B", "C", "D")]
            row["critical_terms"] = list(zip(*columns, strict=True))
        else:
            raise ValueError(f"unknown residual term {kind}")
    return row | {"source": eos["BibTeX_EOS"]}


def eos_cg() -> None:
    cas = {fluid: CoolProp.get_fluid_param_string(fluid, "CAS") for fluid in EOS_CG}
    names = {fluid: find_species(number).name for fluid, number in cas.items()}
    # CoolProp does not hand out its mixture files, of which teqp carries a copy.
    folder = files("teqp") / "fluiddata" / "dev" / "mixtures"
    functions = json.loads((folder / "mixture_departure_functions.json").read_text("utf-8"))
    pairs, departure = {}, {}
    for row in json.loads((folder / "mixture_binary_pairs.json").read_text("utf-8")):
        if row["Name1"] in names and row["Name2"] in names:
            pair = {f"{a}_{b}": row[a + b.upper()] for b in "vT" for a in ("beta", "gamma")}
            if row["F"]:
                pair |= {"F": row["F"], "departure": row["function"]}
                table = next(f for f in functions if f["Name"] == row["function"])
                departure[row["function"]] = departure_terms(table)
            pairs[f"{names[row['Name1']]}/{names[row['Name2']]}"] = pair | {"source": row["BibTeX"]}
    sources = {
        key: f"{paper}, from CoolProp {version('CoolProp')} (MIT)" for key, paper in PAPERS.items()
    }
    sources["Gernert-Thesis-2013"] = (
        f"{PAPERS['Gernert-Thesis-2013']}, from CoolProp's files (MIT) in teqp {version('teqp')}"
    )
    write_data(
        "eos-cg.json",
        sources=sources,
        constants={"R": R, "pure_fluids_keep_R": True},
        species={names[fluid]: reference_equation(fluid) for fluid in EOS_CG},
        departure=departure,
        pairs=pairs,
    )


def check_gerg() -> float:
    """The largest difference from teqp in the residual Helmholtz energy of any pair."""
    data = json.loads((DATA / "gerg-2008.json").read_text("utf-8"))

    def alpha(rows: list[dict[str, float]], delta: float, tau: float) -> float:
        total = 0.0
        for row in rows:
            d, t, c, eta, epsilon, beta, gamma = (
                row.get(key, 0) for key in ("d", "t", "c", "eta", "epsilon", "beta", "gamma")
            )
            decay = (delta**c if c else 0) + eta * (delta - epsilon) ** 2 + beta * (delta - gamma)
            total += row["n"] * delta**d * tau**t * np.exp(-decay)
        return total

    worst, x, T, rho = 0.0, np.array([0.4, 0.6]), 500.0, 2000.0
    for names in combinations(data["species"], 2):
        a, b = (data["species"][name] for name in names)
        pair = data["pairs"]["/".join(names)]
        cross = {
            key: 2 * x.prod() * beta * pair[f"gamma_{key}"] / (beta**2 * x[0] + x[1])
            for key in "vT"
            for beta in [pair[f"beta_{key}"]]
        }
        Tc, vc = np.array([a["Tc"], b["Tc"]]), 1 / np.array([a["rhoc"], b["rhoc"]])
        tau = (x**2 @ Tc + cross["T"] * np.sqrt(Tc.prod())) / T
        delta = (x**2 @ vc + cross["v"] * np.cbrt(vc).mean() ** 3) * rho
        ours = x @ [alpha(a["terms"], delta, tau), alpha(b["terms"], delta, tau)]
        if "F" in pair:
            ours += x.prod() * pair["F"] * alpha(data["departure"][pair["departure"]], delta, tau)
        spelled = [name.replace(" ", "") for name in names]
        model = teqp.make_model({"kind": "GERG2008resid", "model": {"names": spelled}})
        worst = max(worst, abs(ours - model.get_Ar00(T, rho, x)))
    return worst


if __name__ == "__main__":
    if len(sys.argv) > 1:
        gerg(Path(sys.argv[1]))
    eos_cg()
    print(f"GERG-2008 differs from teqp by at most {check_gerg():.1e} over all pairs")
