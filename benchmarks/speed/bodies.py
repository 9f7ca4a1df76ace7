"""What solid bodies add to the cost of a step in two dimensions.

    python benchmarks speed.bodies [CELLS]

Each case takes turns with its twin, which has no body. The exit status is 1 if a body adds more
than a quarter.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from support.measuring import microseconds, options, row, spread

import vleflow
from vleflow.cases.loading.loader import load_case
from vleflow.solver.stepping.simulation import Simulation

STEPS, REPEATS, MOST = 20, 15, 1.25
CYLINDER = {"circle": {"center": [0.75, 0.5], "diameter": 0.25}}
VISCOUS = {"transport": {"viscosity": 0.01, "conductivity": 10}}
# The bundled case, its changes, and the bodies if they are not its own.
CASES: dict[str, tuple[str, dict[str, Any], Any]] = {
    "wedge in air": ("supersonic_wedge", {}, None),
    "nozzle wall": ("conical_nozzle", {}, None),
    "no-slip cylinder in air": ("supersonic_wedge", VISCOUS, [CYLINDER | {"type": "no-slip"}]),
    "cylinder behind the benchmark's droplet": ("shock_droplet", {}, [CYLINDER]),
}


def stepping(name: str, changes: dict[str, Any]) -> Callable[[], None]:
    simulation = Simulation(load_case(name, changes).settings)

    def advance() -> None:
        for _ in range(STEPS):
            simulation.step(1.0)

    return advance


def main() -> int:
    cells = options(__doc__.splitlines()[0], 256, "cells along each axis").parse_args().size
    vleflow.set_threads(1)
    row("case", "without, ns per cell and step", "with the body, over that", heading=True)
    worst = 0.0
    for label, (name, changes, solids) in CASES.items():
        changes = changes | {"grid.x.cells": cells, "grid.y.cells": cells}
        twins = {"without": {"solids": None}, "with": {"solids": solids} if solids else {}}
        tasks = {k: (stepping(name, changes | own), STEPS * cells**2) for k, own in twins.items()}
        times = microseconds(tasks, REPEATS)
        ratios = times["with"] / times["without"]
        row(label, spread(1e3 * times["without"]), spread(ratios))
        worst = max(worst, float(np.median(ratios)))
    return int(worst > MOST)


if __name__ == "__main__":
    sys.exit(main())
