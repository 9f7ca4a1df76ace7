"""Rebuild thermo/parameters/data/eppr78.json. Needs the `peers` extra.

python scripts/bundled_data/build_groups.py
"""

import re
from importlib.metadata import version

from data_file import write_data
from thermo.group_contribution.ppr78 import EPPR78_INTERACTIONS_BY_STR

from vleflow.thermo.parameters.kij.predicted import pair_key
from vleflow.thermo.parameters.species import bundled_names, find_species

# The n-alkanes follow from their formulas, and molecules that are one group from ALONE.
GROUPS = {
    "propane": {"CH3": 2, "CH2": 1},
    "isobutane": {"CH3": 3, "CH": 1},
    "isopentane": {"CH3": 3, "CH2": 1, "CH": 1},
    "neopentane": {"CH3": 4, "C": 1},
    "isohexane": {"CH3": 3, "CH2": 2, "CH": 1},
    "isooctane": {"CH3": 5, "CH2": 1, "CH": 1, "C": 1},
    "cyclopropane": {"CH2cyclic": 3},
    "cyclopentane": {"CH2cyclic": 5},
    "cyclohexane": {"CH2cyclic": 6},
    "methylcyclohexane": {"CH3": 1, "CH2cyclic": 5, "CHcyclic": 1},
    "propylene": {"CH3": 1, "CH2CHalkenic": 2},
    "1-butene": {"CH3": 1, "CH2": 1, "CH2CHalkenic": 2},
    "cis-2-butene": {"CH3": 2, "CH2CHalkenic": 2},
    "trans-2-butene": {"CH3": 2, "CH2CHalkenic": 2},
    "isobutene": {"CH3": 2, "CH2CHalkenic": 1, "Calkenic": 1},
    "benzene": {"CHaro": 6},
    "toluene": {"CH3": 1, "CHaro": 5, "Caro": 1},
    "ethylbenzene": {"CH3": 1, "CH2": 1, "CHaro": 5, "Caro": 1},
    **{f"{place}-xylene": {"CH3": 2, "CHaro": 4, "Caro": 2} for place in "omp"},
    "n-propylbenzene": {"CH3": 1, "CH2": 2, "CHaro": 5, "Caro": 1},
    "1,2,4-trimethylbenzene": {"CH3": 3, "CHaro": 3, "Caro": 3},
    "naphthalene": {"CHaro": 8, "Cfused_aromatic": 2},
    "1,3,5-trimethylbenzene": {"CH3": 3, "CHaro": 3, "Caro": 3},
    "1-methylnaphthalene": {"CH3": 1, "CHaro": 7, "Caro": 1, "Cfused_aromatic": 2},
    "tetralin": {"CHaro": 4, "Caro": 2, "CH2cyclic": 4},
    **{f"{side}-decalin": {"CH2cyclic": 8, "CHcyclic": 2} for side in ("cis", "trans")},
    "JP-10": {"CH2cyclic": 6, "CHcyclic": 4},
    "isocetane": {"CH3": 9, "CH2": 3, "CH": 1, "C": 3},
    "R218": {"CF3": 2, "CF2": 1},
    "perfluorobutane": {"CF3": 2, "CF2": 2},
    "perfluoropentane": {"CF3": 2, "CF2": 3},
    "perfluorohexane": {"CF3": 2, "CF2": 4},
    "nitrogen dioxide": {"NO2N2O4": 1},
    "dinitrogen tetroxide": {"NO2N2O4": 1},
    "R152a": {"C2H4F2": 1},
    "R134a": {"C2H2F4": 1},
}
ALONE = "CH4 C2H6 C2H4 C2H2 CO2 N2 H2S H2O H2 C2F6 CO He Ar SO2 O2 NO COS NH3 N2O"


def main() -> None:
    species = GROUPS | {find_species(group).name: {group: 1} for group in ALONE.split()}
    for name in bundled_names():
        if re.fullmatch(r"n-\w+ane", name):
            carbons = int(str(find_species(name).formula)[1:].partition("H")[0])
            species[name] = {"CH3": 2, "CH2": carbons - 2}
    used = {group for groups in species.values() for group in groups}
    pairs = {
        pair_key(*both): list(values)
        for both, values in sorted(EPPR78_INTERACTIONS_BY_STR.items())
        if values[0] and set(both) <= used
    }
    sources = {"pairs": f"E-PPR78's A and B in MPa, from thermo {version('thermo')} (MIT)"}
    write_data("eppr78.json", sources=sources, species=species, pairs=pairs)
    print(f"{len(species)} species, {len(pairs)} pairs of groups")


if __name__ == "__main__":
    main()
