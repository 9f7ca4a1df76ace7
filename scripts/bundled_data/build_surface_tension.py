"""Rebuild thermo/parameters/data/surface_tension.json. Needs the `peers` extra.

python scripts/bundled_data/build_surface_tension.py

Each species has the terms [A, n] of sigma = sum of A (1 - T/Tc)^n, in N/m.
"""

from importlib.metadata import version
from typing import Any

from chemicals import interface
from data_file import write_data
from fuels import FUEL_SOURCES, PROPELLANTS, ROOM

from vleflow.thermo.parameters.species import bundled_names, find_species

CHEMICALS = f"chemicals {version('chemicals')} (MIT)"
SOURCES = {
    "mulero": f"Mulero, Cachadina and Parra's correlations, from {CHEMICALS}",
    "vdi": f"the VDI Heat Atlas, 2nd edition, from {CHEMICALS}",
    "rocketprops": f"Guggenheim's power of 11/9, through {FUEL_SOURCES['rocketprops']}",
}


def correlation(cas: str | None) -> dict[str, Any] | None:
    if cas in interface.sigma_data_Mulero_Cachadina.index:
        row = interface.sigma_data_Mulero_Cachadina.loc[cas]
        terms = [[row[f"sigma{k}"], row[f"n{k}"]] for k in range(3) if row[f"sigma{k}"]]
        return {"terms": terms, "source": "mulero"}
    if cas in interface.sigma_data_VDI_PPDS_11.index:
        row = interface.sigma_data_VDI_PPDS_11.loc[cas]
        if not (row.C or row.D or row.E):  # these would make the power vary with T
            return {"terms": [[row.A, row.B]], "source": "vdi"}
    if known := PROPELLANTS.get(str(cas)):
        scale = known.sigma / (1 - ROOM / known.Tc) ** (11 / 9)
        return {"terms": [[round(scale, 5), round(11 / 9, 4)]], "source": "rocketprops"}
    return None


def main() -> None:
    table, lacking = {}, []
    for species in map(find_species, bundled_names()):
        if not species.Tc:
            continue
        if found := correlation(species.cas):
            table[str(species.cas)] = {"name": species.name, **found}
        else:
            lacking.append(species.name)
    write_data("surface_tension.json", sources=SOURCES, species=table)
    print(f"{len(table)} species; left to the estimate: {', '.join(lacking)}")


if __name__ == "__main__":
    main()
