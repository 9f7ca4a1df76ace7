"""Compare the energy schemes on the shock-droplet benchmark, without transport.

    python benchmarks speed.energy_schemes [--cells 128] [--set KEY=VALUE]...

Prints the table of docs/numerics.md.
"""

import argparse
import time
from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from vleflow.cases.loading.loader import load_case
from vleflow.solver.problem.methods import ENERGY_SCHEMES
from vleflow.solver.problem.settings import Settings
from vleflow.solver.stepping.simulation import Simulation

# The exact solution of the benchmark's tube behind its shock, as `vleflow riemann` gives it.
EXACT = {"p": 57.984e6, "u": 276.38, "T": 397.29}
SHOCK_SPEED, DIAPHRAGM, TUBE_TIME = 632.05, 0.2, 800e-6
# About as long as the droplet lies at rest before the shock reaches it.
QUIET_TIME, AMBIENT_T = 275e-6, 311.0


def benchmark(energy: str, cells: int, given: list[str]) -> Settings:
    changes: dict[str, Any] = {"grid.x.cells": cells, "grid.y.cells": cells, "transport": "none"}
    for key, _, value in (item.partition("=") for item in given):
        changes[key] = yaml.safe_load(value)
    return load_case("shock_droplet", {**changes, "numerics.energy": energy}).settings


def advance(simulation: Simulation, until: float) -> Simulation:
    while simulation.time < until:
        simulation.step(until)
    return simulation


def shock_errors(settings: Settings) -> dict[str, float]:
    """Of the tube without the droplet, over the third quarter of the way from contact to shock."""
    tube = replace(settings, grid=replace(settings.grid, y=None), initial=settings.initial[:2])
    run = advance(Simulation(tube), TUBE_TIME)
    way = ((run.x - DIAPHRAGM) / TUBE_TIME - EXACT["u"]) / (SHOCK_SPEED - EXACT["u"])
    window = (way > 0.5) & (way < 0.75)
    return {name: run.fields()[name][0, window].mean() - exact for name, exact in EXACT.items()}


def at_rest(settings: Settings) -> tuple[float, float]:
    """The largest speed and rise of T around the droplet, with no driver gas."""
    still = replace(settings, initial=settings.initial[::2])
    fields = advance(Simulation(still), QUIET_TIME).fields()
    return float(np.hypot(fields["u"], fields["v"]).max()), float(fields["T"].max() - AMBIENT_T)


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--cells", type=int, default=128)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    columns = "`energy`", "p behind the shock", "T behind the shock", "false waves", "false heat"
    print("|", " | ".join((*columns, "energy balance", "repairs", "cost")), "|")
    print("|---" * 8 + "|")
    first = None
    for energy in ENERGY_SCHEMES:
        settings = benchmark(energy, options.cells, options.set)
        errors, (speed, heating) = shock_errors(settings), at_rest(settings)
        run, start = Simulation(settings), time.process_time()
        advance(run, settings.end_time)
        cost = time.process_time() - start
        first = first or cost
        print(
            f"| `{energy}` | {100 * errors['p'] / EXACT['p']:+.2f} % | {errors['T']:+.1f} K "
            f"| {speed:.0f} m/s | {abs(heating):.0f} K "
            f"| {run.balance()['energy']:.2g} | {run.repairs} "
            f"| {cost / first:.1f} |"
        )


if __name__ == "__main__":
    main()
