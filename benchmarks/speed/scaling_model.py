"""Measure what splitting the grid among ranks costs, and model a run on up to 1,000 of them.

    python benchmarks speed.scaling_model

Halos and collectives are timed between two real ranks, and the balance on pretend ones (`balance`).
The table at the end is a model, not a measurement:

    step = cells * cell-step * (slowest / mean + cutting anew) + halos + collectives * log2(ranks)

Messages here pass through shared memory. `--latency` and `--bandwidth` add a network's costs.
Beyond 64 ranks the slowest one's share is held. It is that of the measured grid: a finer one has
fewer misses in a cell, and a larger block averages more of them.
"""

import argparse
import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from support import balance
from support.measuring import row, spread

from vleflow.cases.loading.loader import load_case
from vleflow.solver.mesh.boundaries import STATE
from vleflow.solver.mesh.layout import SPECIES
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.stepping.simulation import Simulation

GHOSTS, PLANES = 3, SPECIES + 4
# In a step of the default scheme, without transport.
FILLS, COUNTS, STACKS = 2, 3, 1
EDGES = (64, 256, 1024)  # cells along a block's side
MEASURED, MODELLED = (4, 64), (2, 16, 128, 1000)
BETWEEN_CUTS = 50  # steps. The model cuts anew at each chance


def median_seconds(comm: Any, repeats: int, task: Callable[..., object], *arguments: Any) -> float:
    times = []
    for _ in range(repeats):
        comm.Barrier()
        start = time.perf_counter()
        task(*arguments)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def benchmark(nx: int, ny: int, ranks: Ranks, **changes: Any) -> Simulation:
    grid = {"grid.x.cells": nx, "grid.y.cells": ny, "transport": "none"}
    return Simulation(load_case("shock_droplet", grid | changes).settings, ranks)


def time_messages() -> None:
    """On two ranks, in s: a halo fill with four neighbours, the collectives, and a cell-step.

    Also the time of moving to other cuts, in steps.
    """
    from mpi4py import MPI

    comm, halos = MPI.COMM_WORLD, []
    ranks, ring = Ranks(comm), dict.fromkeys(("left", "right", "bottom", "top"), "periodic")
    for edge in EDGES:
        pair = [benchmark(*n, ranks, boundaries=ring) for n in ((2 * edge, edge), (edge, 2 * edge))]
        halos.append(
            sum(median_seconds(comm, 200, s.ghosts.fill, s.flow.state, STATE) for s in pair)
        )
    costs = {
        "halo": halos,
        "count": median_seconds(comm, 300, ranks.count, 0),
        "stack": median_seconds(comm, 300, ranks.stack, np.zeros((2, PLANES))),
    }
    run = benchmark(512, 256, ranks)
    step = median_seconds(comm, 1000, run.step, np.inf)
    look = run.planner.next
    run.planner.next = lambda *given: look(*given) or run.mesh
    costs |= {"cell": step / 256**2, "cutting": median_seconds(comm, 9, run._adapt) / step}
    if comm.rank == 0:
        print(json.dumps(costs))


def model(
    costs: dict[str, Any], slowest: float, ranks: int, edge: int, latency: float, bandwidth: float
) -> float:
    """The efficiency of `ranks` blocks of `edge` x `edge` cells."""
    halo = np.interp(edge, EDGES, costs["halo"])
    halo += 2 * latency + 4 * PLANES * GHOSTS * edge * 8 / bandwidth
    rounds = COUNTS * (costs["count"] + latency) + STACKS * (costs["stack"] + latency)
    ideal = edge**2 * costs["cell"]
    return ideal / (ideal * slowest + FILLS * halo + np.ceil(np.log2(ranks)) * rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--latency", type=float, default=2e-6, help="assumed, in s")
    parser.add_argument("--bandwidth", type=float, default=1e9, help="assumed, in B/s for a rank")
    parser.add_argument("--on-ranks", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.on_ranks:
        time_messages()
        return
    launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2", sys.executable]
    command = [*launcher, str(Path(__file__).parents[1]), "speed.scaling_model", "--on-ranks"]
    costs = json.loads(subprocess.check_output(command, stdin=subprocess.DEVNULL))
    print("Measured between two ranks:")
    for edge, seconds in zip(EDGES, costs["halo"], strict=True):
        print(f"  halo fill of a {edge} x {edge} block: {seconds * 1e6:.0f} us")
    print(f"  collectives: {costs['count'] * 1e6:.1f} us and {costs['stack'] * 1e6:.1f} us")
    print(
        f"  a cell-step: {costs['cell'] * 1e9:.0f} ns; cutting anew: {costs['cutting']:.1f} steps\n"
    )

    row("slowest over mean", "ranks", "parts", "by 50 steps (≤ 1.2)", "by step", heading=True)
    found = {
        "uniform": balance.measure(*balance.UNIFORM, MEASURED),
        "refined": balance.measure(*balance.REFINED, MEASURED[-1:]),
    }
    for name, each in found.items():
        for (count, kind), shares in each.items():
            row(name, count, kind, *(spread(np.array(values)) for values in shares))

    print("\nMODEL of the efficiency, balanced and with equal parts:")
    row("cells for each rank", *(f"{ranks:,} ranks" for ranks in MODELLED), heading=True)

    def efficiency(ranks: int, edge: int, kind: str) -> str:
        known = [1.0, *(np.mean(found["uniform"][n, kind].by_step) for n in MEASURED)]
        slowest = np.interp(np.log(ranks), np.log([1, *MEASURED]), known)
        slowest += costs["cutting"] / BETWEEN_CUTS * (kind == "balanced")
        return (
            f"{100 * model(costs, slowest, ranks, edge, options.latency, options.bandwidth):.0f} %"
        )

    for edge in EDGES:
        pairs = (", ".join(efficiency(n, edge, kind) for kind in balance.KINDS) for n in MODELLED)
        row(f"{edge} x {edge}", *pairs)


if __name__ == "__main__":
    main()
