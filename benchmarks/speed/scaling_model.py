"""Measure what splitting the grid among ranks costs, and model a run on up to 1,000 of them.

    python benchmarks speed.scaling_model [--cells 256] [--json FILE]

Halos and collectives are timed between two real ranks. Imbalance is timed in one process: the grid
of `shock_droplet` is cut into blocks, and each block's closure, with a table of its own, is given
that block's cells at every step. The table at the end is a model, not a measurement:

    step = cells * (solver + the slowest block's closure) + halos + collectives * log2(ranks)

Messages here pass through shared memory. `--latency` and `--bandwidth` add a network's costs.
Beyond 64 blocks the slowest one's cost per cell is held. That cost is the measured grid's: a finer
grid has fewer misses per cell, and a larger block spreads each call's overhead over more cells.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vleflow.cases.loading.loader import load_case
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.layout import SPECIES
from vleflow.solver.problem.settings import Settings

GHOSTS = 2
PLANES = SPECIES + 3
# In a step of double flux with two stages and no transport.
FILLS, COUNTS, STACKS = 2, 3, 1
EDGES = (16, 64, 256, 1024)  # cells along a block's side, in the halo timings
CUTS = (1, 2, 4, 8)  # blocks along each direction, in the imbalance timings
MODELLED = (2, 16, 128, 1000)


def benchmark(nx: int, ny: int, **changes: Any) -> Settings:
    grid = {"grid.x.cells": nx, "grid.y.cells": ny, "transport": "none"}
    return load_case("shock_droplet", {**grid, **changes}).settings


def median_seconds(comm: Any, task: Callable[..., object], *arguments: Any) -> float:
    times = []
    for _ in range(300):
        comm.Barrier()
        start = time.perf_counter()
        task(*arguments)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def time_messages() -> None:
    """On two ranks: the seconds of a halo fill with four neighbours, and of the collectives."""
    from mpi4py import MPI

    comm, halos = MPI.COMM_WORLD, []
    ring = dict.fromkeys(("left", "right", "bottom", "top"), "periodic")
    for edge in EDGES:
        array, seconds = np.ones((PLANES, edge + 2 * GHOSTS, edge + 2 * GHOSTS)), 0.0
        for along_y, cells in ((False, (2 * edge, edge)), (True, (edge, 2 * edge))):
            ranks = Decomposition(benchmark(*cells, boundaries=ring), GHOSTS, comm)
            seconds += median_seconds(comm, ranks.exchange, array, along_y)
        halos.append(seconds)
    count = median_seconds(comm, ranks.count, 0)
    stack = median_seconds(comm, ranks.stack, np.zeros((2, PLANES)))
    if comm.rank == 0:
        print(json.dumps({"halo": halos, "count": count, "stack": stack}))


def time_blocks(cells: int) -> tuple[float, dict[int, tuple[float, float]]]:
    """Seconds per cell-step: the solver's, and by cut the mean and the slowest block's closure."""
    from vleflow.solver.closure.cells import DUE, Inputs
    from vleflow.solver.closure.closure import Closure
    from vleflow.solver.stepping.simulation import Simulation

    settings = benchmark(cells, cells)
    warm = Simulation(benchmark(16, 16))
    warm.closure.warm_up()
    warm.step(settings.end_time)
    simulation, solver = Simulation(settings), 0.0
    blocks = {
        cuts: [
            (
                closure := Closure(settings.fluid, settings.isat, settings.numerics.scheme.query),
                closure.new_cells((cells // cuts,) * 2),
                (..., *(slice(k * cells // cuts, (k + 1) * cells // cuts) for k in place)),
            )
            for place in np.ndindex(cuts, cuts)
        ]
        for cuts in CUTS
    }
    sums = {cuts: np.zeros(2) for cuts in CUTS}
    names, before = ("partial_density", "p", "sensible_energy"), np.zeros((cells, cells))
    while simulation.time < settings.end_time:
        start = time.perf_counter() - simulation.closure.seconds
        simulation.step(settings.end_time)
        solver += time.perf_counter() - simulation.closure.seconds - start
        state, _ = simulation.checkpoint()
        changed, before = state["sensible_energy"] != before, state["sensible_energy"].copy()
        for cuts, members in blocks.items():
            seconds = []
            for closure, own, block in members:
                partial, p, energy = (state[name][block].copy() for name in names)
                own.marks[changed[block]] = DUE
                start = time.thread_time()
                closure.close(own, Inputs(partial, p, energy, p, p))
                seconds.append(time.thread_time() - start)
            sums[cuts] += cuts**2 * np.array([np.mean(seconds), max(seconds)])
    cell_steps = cells**2 * simulation.steps
    return solver / cell_steps, {n**2: tuple(sums[n] / cell_steps) for n in CUTS}


def model(costs: dict[str, Any], ranks: int, edge: int, latency: float, bandwidth: float) -> str:
    """The efficiency of `ranks` blocks of `edge` x `edge` cells: if balanced, and as measured."""
    blocks = sorted(costs["closure"])
    slowest = np.interp(np.log(ranks), np.log(blocks), [costs["closure"][n][1] for n in blocks])
    halo = np.interp(edge, EDGES, costs["halo"])
    halo += 2 * latency + 4 * PLANES * GHOSTS * edge * 8 / bandwidth
    rounds = COUNTS * (costs["count"] + latency) + STACKS * (costs["stack"] + latency)
    messages = FILLS * halo + np.ceil(np.log2(ranks)) * rounds
    ideal, uneven = (edge**2 * (costs["solver"] + t) for t in (costs["closure"][1][0], slowest))
    return f"{ideal / (ideal + messages):.0%} / {ideal / (uneven + messages):.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--cells", type=int, default=256, help="a multiple of 8")
    parser.add_argument("--latency", type=float, default=2e-6, help="assumed, in s")
    parser.add_argument("--bandwidth", type=float, default=1e9, help="assumed, in B/s for a rank")
    parser.add_argument("--json", type=Path, help="also write the measured costs here")
    parser.add_argument("--on-ranks", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.on_ranks:
        time_messages()
        return
    if options.cells < 16 or options.cells % CUTS[-1]:
        parser.error(f"--cells must be a multiple of {CUTS[-1]}, and at least 16")

    launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", "2", sys.executable]
    command = [*launcher, "-m", "mpi4py", __file__, "--on-ranks"]
    costs = json.loads(subprocess.check_output(command, stdin=subprocess.DEVNULL))
    costs["solver"], costs["closure"] = time_blocks(options.cells)
    if options.json:
        options.json.write_text(json.dumps(costs, indent=1))

    print("Measured between two ranks:")
    for edge, seconds in zip(EDGES, costs["halo"], strict=True):
        print(f"  halo fill of a {edge} x {edge} block: {seconds * 1e6:.0f} us")
    print(f"  collectives: {costs['count'] * 1e6:.1f} us and {costs['stack'] * 1e6:.1f} us")
    print(f"Measured on {options.cells} x {options.cells} cells, in ns per cell-step:")
    print(f"  solver: {costs['solver'] * 1e9:.0f}")
    for blocks, (mean, slowest) in costs["closure"].items():
        print(f"  closure in {blocks} blocks: mean {mean * 1e9:.0f}, slowest {slowest * 1e9:.0f}")
    print("MODEL of the efficiency, with messages alone / with the measured imbalance too:")
    print("  cells a rank " + "".join(f"{ranks:>12} ranks" for ranks in MODELLED))
    for edge in EDGES[1:]:
        row = (model(costs, n, edge, options.latency, options.bandwidth) for n in MODELLED)
        print(f"  {edge:>4} x {edge:<5} " + "".join(f"{share:>18}" for share in row))


if __name__ == "__main__":
    main()
