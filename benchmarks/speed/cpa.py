"""CPA's speed beside thermopack's CPA, and in the solver beside Peng-Robinson. Needs `peers`.

    python benchmarks speed.cpa [STATES] [--cells 128]

One core, in processor time. Each library has its own constants, and finds at most two phases.
thermopack remarks that its CPA's table lacks the gases: as here, they are Soave-Redlich-Kwong's.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from support.measuring import microseconds, options, row, spread
from thermopack.cpa import cpa

import vleflow
from vleflow.cases.loading.loader import load_case
from vleflow.solver.stepping.simulation import Simulation

PEER_NAMES = {"N2": "N2", "CH4": "C1", "CO2": "CO2", "water": "H2O", "methanol": "MEOH"}
MIXTURES = (
    {"N2": 0.7, "water": 0.3},
    {"CH4": 0.6, "CO2": 0.1, "water": 0.2, "methanol": 0.1},
)
T_RANGE, P_RANGE = (290.0, 420.0), (2e6, 2e7)  # K and Pa, where both have two phases
ARRAY = 2000  # states in one call of vleflow
PH_SHARE = 0.05  # of the states, on which the peer's slower flash is timed


def flashes(moles: dict[str, float], size: int, repeats: int) -> None:
    """Rows for blind PT and PH flashes."""
    z, rng = list(moles.values()), np.random.default_rng(0)
    fluid = vleflow.Fluid(list(moles), "cpa", max_phases=2)
    peer = cpa(",".join(PEER_NAMES[name] for name in moles))
    states = []
    for T, p in zip(rng.uniform(*T_RANGE, size), rng.uniform(*P_RANGE, size), strict=True):
        split = peer.two_phase_tpflash(T, p, z)
        phases = ((split.betaL, split.x, peer.LIQPH), (split.betaV, split.y, peer.VAPPH))
        assert split.phase == peer.TWOPH
        states.append((T, p, sum(n * peer.enthalpy(T, p, x, kind)[0] for n, x, kind in phases)))

    def compare(name: str, pair: tuple[str, str], call: Callable[..., Any], count: int) -> None:
        some = states[:count]
        T, p, _ = np.resize(some, (ARRAY, 3)).T
        known = fluid.flash(T=T, p=p, X=z)
        given = {key: getattr(known, key) for key in pair}
        assert (known.phases == 2).all() and np.allclose(fluid.flash(**given, X=z).T, T)
        tasks = {
            "ours": (lambda: fluid.flash(**given, X=z), ARRAY),
            "theirs": (lambda: [call(*state) for state in some], count),
        }
        ours, theirs = microseconds(tasks, repeats).values()
        row(f"{name} of {', '.join(moles)}", *map(spread, (ours, theirs, theirs / ours)))

    compare("PT", ("T", "p"), lambda T, p, h: peer.two_phase_tpflash(T, p, z), size)
    count = max(1, round(PH_SHARE * size))
    compare("PH", ("p", "h"), lambda T, p, h: peer.two_phase_phflash(p, z, h), count)


def step_time(eos: str, cells: int) -> float:
    """The mean over a whole run of the benchmark, which starts with an empty table."""
    changes = {"fluid.eos": eos, "grid.x.cells": cells, "grid.y.cells": cells}
    settings = load_case("shock_droplet", changes).settings
    simulation, steps, start = Simulation(settings), 0, time.process_time()
    while simulation.time < settings.end_time:
        simulation.step(settings.end_time)
        steps += 1
    return (time.process_time() - start) / steps


def main() -> None:
    parser = options(__doc__ or "", 40, "states")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--cells", type=int, default=128, help="0 leaves the solver out")
    chosen = parser.parse_args()
    vleflow.set_threads(1)
    row("flash", "vleflow, µs", "thermopack, µs", "times faster", heading=True)
    for moles in MIXTURES:
        flashes(moles, chosen.size, chosen.repeats)
    if chosen.cells:
        turns = [
            [step_time(eos, cells) for eos in ("cpa", "peng-robinson")]
            for cells in [16] + [chosen.cells] * chosen.repeats  # the first compiles
        ]
        ratios = np.divide(*np.transpose(turns[1:]))
        print(f"\nA step on {chosen.cells}², CPA over Peng-Robinson: {spread(ratios)}")


if __name__ == "__main__":
    main()
