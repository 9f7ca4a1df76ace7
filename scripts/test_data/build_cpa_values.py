"""Rebuild tests/data/cpa.json: thermopack's CPA constants, and its states with those constants.

python scripts/test_data/build_cpa_values.py
"""

import json
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from thermopack.cpa import cpa

NAMES = {
    "H2O": "water",
    "MEOH": "methanol",
    "ETOH": "ethanol",
    "N2": "N2",
    "NC6": "n-hexane",
    "CO2": "CO2",
}
SITES = {"H2O": 2, "MEOH": 1, "ETOH": 1}  # donors, and as many acceptors
# K, in thermopack's alpha function. For these it reports the model's own critical point instead.
ALPHA_TC = {"H2O": 647.3, "MEOH": 512.6, "ETOH": 514.71}
# Species, and rows of T, p and mole fractions.
CASES = [
    (["H2O"], [(296, 1e5, [1]), (500, 1e5, [1]), (600, 3e7, [1]), (750, 4e7, [1])]),
    (["N2", "H2O"], [(311, 2e7, [0.9, 0.1]), (500, 1e7, [0.5, 0.5]), (800, 2.4e8, [0.9, 0.1])]),
    (["H2O", "NC6"], [(350, 1e7, [0.5, 0.5]), (600, 2e6, [0.3, 0.7])]),
    (["H2O", "MEOH", "ETOH"], [(300, 1e5, [0.6, 0.3, 0.1]), (352, 1e5, [0.5, 0.3, 0.2])]),
    (["CO2", "N2", "MEOH", "H2O"], [(320, 5e6, [0.3, 0.2, 0.2, 0.3]), (700, 3e7, [0.25] * 4)]),
]


def case(species: list[str], rows: list[Any]) -> dict[str, Any]:
    peer = cpa(",".join(species))
    entries = []
    for k, name in enumerate(species, 1):
        a0, b, epsilon, beta, c1 = map(float, peer.get_pure_params(k))
        constants = {"a0": a0 / 1e6, "b": b / 1e3, "c1": c1}
        if name in SITES:
            constants |= {"epsilon": epsilon, "beta": beta}
            constants |= {"donors": SITES[name], "acceptors": SITES[name]}
        entries.append(
            {
                "name": NAMES[name],
                "Tc": ALPHA_TC.get(name) or peer.critical_temperature(k),
                "cpa": constants,
            }
        )
    kij = {
        f"{NAMES[a]}/{NAMES[b]}": float(peer.get_kij(i, j)[0])
        for (i, a), (j, b) in combinations(enumerate(species, 1), 2)
    }
    states = []
    for T, p, z in rows:
        flash = peer.two_phase_tpflash(T, p, z)
        phases = []
        for x in (flash.y, flash.x) if flash.phase == peer.TWOPH else [np.array(z, float)]:
            kind = min((peer.LIQPH, peer.VAPPH), key=lambda k: x @ peer.thermo(T, p, x, k)[0])
            (v,) = peer.specific_volume(T, p, x, kind)
            h, cp = peer.enthalpy(T, p, x, kind, dhdt=True, residual=True)
            ln_phi = peer.thermo(T, p, x, kind)[0].tolist()
            phases.append({"x": x.tolist(), "v": v, "h": h, "cp": cp, "ln_phi": ln_phi})
        states.append({"T": T, "p": p, "X": z, "phases": phases})
    return {"species": entries, "kij": kij, "states": states}


if __name__ == "__main__":
    lines = ",\n".join(json.dumps(case(*each)) for each in CASES)
    (Path(__file__).parents[2] / "tests" / "data" / "cpa.json").write_text(f"[\n{lines}\n]\n")
