"""Rebuild tests/data/reference.json, the values of CoolProp for the tests of `eos: reference`.

python scripts/test_data/build_reference_values.py
"""

import json
import re
from pathlib import Path

from CoolProp import CoolProp

from vleflow.thermo.parameters.eos.multifluid import model_data
from vleflow.thermo.parameters.species import find_species

COOLPROP = {CoolProp.get_fluid_param_string(f, "CAS"): f for f in CoolProp.FluidsList()}


def peer_of(*names: str) -> CoolProp.AbstractState:
    spelled = [COOLPROP.get(str(find_species(name).cas), name.title()) for name in names]
    return CoolProp.AbstractState("HEOS", "&".join(spelled))


def digits(*values: float) -> list[float]:
    return [float(f"{value:.10g}") for value in values]


def pure_fluid(name: str) -> dict[str, list]:
    """T, p, rho, cv and c of one phase; T, p and the two densities at saturation."""
    peer = peer_of(name)
    Tc, pc = peer.T_critical(), peer.p_critical()
    T = round(0.5 * (peer.Ttriple() + Tc), 2)
    found: dict[str, list] = {"one_phase": [], "saturated": []}
    for t, p in ((T, 2 * pc), (round(1.05 * Tc, 2), 0.9 * pc)):
        peer.update(CoolProp.PT_INPUTS, float(f"{p:.4g}"), t)
        row = digits(t, peer.p(), peer.rhomass(), peer.cvmass(), peer.speed_sound())
        found["one_phase"].append(row)
    for t in (T, round(0.995 * Tc, 3)) if name != "air" else ():
        peer.update(CoolProp.QT_INPUTS, 0.0, t)
        vapour = peer.saturated_vapor_keyed_output(CoolProp.iDmass)
        found["saturated"].append(digits(t, peer.p(), vapour, peer.rhomass()))
    return found


def pair(names: list[str]) -> list[float]:
    """T, rho and p of a dense gas with the mole fractions 0.4 and 0.6."""
    peer = peer_of(*names)
    peer.set_mole_fractions([0.4, 0.6])
    peer.specify_phase(CoolProp.iphase_gas)
    T, rho = digits(1.3 * peer.T_reducing(), peer.rhomolar_reducing() * peer.molar_mass())
    peer.update(CoolProp.DmassT_INPUTS, rho, T)
    return digits(T, rho, peer.p())


if __name__ == "__main__":
    data = model_data("reference")
    own = [(key, row) for key, row in data["pairs"].items() if "air" not in key.split("/")]
    kinds = {(row["source"], row.get("departure")): key for key, row in reversed(own)}
    rows = {name: pure_fluid(name) for name in data["species"]}
    rows |= {
        key: pair(key.split("/")) for key in kinds.values() if not re.search("para|ortho", key)
    }
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(row)}" for key, row in rows.items())
    (Path(__file__).parents[2] / "tests" / "data" / "reference.json").write_text(
        f"{{\n{lines}\n}}\n"
    )
