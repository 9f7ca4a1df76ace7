"""Rebuild tests/data/eos_cg.json, the values of CoolProp that the tests compare EOS-CG with.

python scripts/test_data/build_eos_cg_reference.py
"""

import json
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import Any

from CoolProp import CoolProp

SPECIES = ("CO2", "H2O", "N2", "O2", "Ar", "CO")
RICH = {"CO2": 0.997, "N2": 0.001, "O2": 0.001, "Ar": 0.001}
FLUE = {"CO2": 0.8, "H2O": 0.02, "N2": 0.08, "O2": 0.04, "Ar": 0.04, "CO": 0.02}


def mixture(X: dict[str, float]) -> Any:
    state = CoolProp.AbstractState("HEOS", "&".join(X))
    state.set_mole_fractions(list(X.values()))
    return state


def one_phase(X: dict[str, float], T: float, rho: float) -> dict[str, Any]:
    """h and s are counted from the mixed ideal gases at 298.15 K and 101325 Pa."""
    state = mixture(X)
    state.specify_phase(CoolProp.iphase_gas)
    state.update(CoolProp.DmolarT_INPUTS, 101325 / (state.gas_constant() * 298.15), 298.15)
    h0, s0 = state.hmolar_idealgas(), state.smolar_idealgas()
    state.update(CoolProp.DmolarT_INPUTS, rho, T)
    return {
        **{"X": X, "T": T, "p": state.p(), "rho": state.rhomass()},
        **{"h": state.hmolar() - h0, "s": state.smolar() - s0},
        **{"cp": state.cpmass(), "cv": state.cvmass(), "c": state.speed_sound()},
        "phi": [state.fugacity_coefficient(i) for i in range(len(X))],
    }


def saturated(X: dict[str, float], T: float, beta: float) -> dict[str, Any]:
    state = mixture(X)
    state.update(CoolProp.QT_INPUTS, beta, T)
    return {"X": X, "T": T, "beta": beta, "p": state.p(), "rho": state.rhomass()}


def main() -> None:
    single, split = [], []
    for name in SPECIES:
        Tc, rhoc = (CoolProp.PropsSI(key, name) for key in ("T_reducing", "rhomolar_reducing"))
        for Tr, delta in ((0.75, 2.9), (0.8, 0.03), (1.002, 0.9), (1.01, 1.2), (1.5, 1.5)):
            single.append(one_phase({name: 1.0}, Tr * Tc, delta * rhoc))
        split += [saturated({name: 1.0}, Tr * Tc, 0.5) for Tr in (0.72, 0.85, 0.91, 0.99, 0.9995)]
    single += [one_phase({a: 0.4, b: 0.6}, 680.0, 8000.0) for a, b in combinations(SPECIES, 2)]
    single += [one_phase(FLUE, T, rho) for T, rho in ((450.0, 3000.0), (450.0, 15000.0))]
    single += [one_phase(RICH, T, rho) for T, rho in ((250.0, 24500.0), (306.0, 10000.0))]
    split += [saturated(RICH, T, beta) for T in (225.0, 260.0, 290.0) for beta in (0.1, 0.9)]
    rows = {"one_phase": single, "two_phases": split}
    parts = [f'"source": "CoolProp {version("CoolProp")}"']
    parts += [f'"{k}": [\n' + ",\n".join(map(json.dumps, v)) + "\n]" for k, v in rows.items()]
    path = Path(__file__).parents[2] / "tests" / "data" / "eos_cg.json"
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
