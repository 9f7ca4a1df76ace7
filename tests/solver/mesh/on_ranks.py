"""Run by test_ranks.py under mpiexec: each rank compares its block with a run of its own."""

import json
import sys

import numpy as np
from mpi4py import MPI

from vleflow.cases.loading.loader import load_case
from vleflow.solver.mesh.boxes import Block
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.stepping.simulation import Simulation


def advance(simulation, steps):
    for _ in range(steps):
        simulation.step(1.0)
    return simulation


def block_of(simulation):
    return ..., *Block.of(simulation.flow.blocks.boxes[0])[1:]


def compare(case):
    settings = load_case(case).settings
    alone = advance(Simulation(settings), 8)
    cells, scalars = alone.checkpoint()
    resumed = Simulation(settings, Ranks(MPI.COMM_WORLD))
    block = block_of(resumed)
    resumed.restore({name: array[block] for name, array in cells.items()}, scalars)
    split = advance(Simulation(settings, Ranks(MPI.COMM_WORLD)), 16)
    advance(alone, 8), advance(resumed, 8)
    error = 0.0
    for run in (split, resumed):
        block = block_of(run)
        pairs = [
            (run.field(k), v[block], 1 if k == "unmixed" else v) for k, v in alone.fields().items()
        ]
        pairs += [(run.totals()[k], v, v) for k, v in alone.totals().items()]
        probed = [each._probes.read(each.flow) for each in (run, alone)]
        pairs += [(*probed, probed[1])] if settings.probes else []
        loads = [[v for k, v in each.records().items() if "solid" in k] for each in (run, alone)]
        pairs += [(*loads, loads[1])] if settings.solids else []
        for pair in pairs:
            own, expected, scale = map(np.nan_to_num, pair)
            error = max(error, np.abs(own - expected).max() / (np.abs(scale).max() or 1))
    return {
        "error": MPI.COMM_WORLD.allreduce(error, MPI.MAX),
        "shape": split.fields()["p"].shape,
        "repairs": [alone.repairs, split.repairs],
        "mass": split.balance()["mass"],
    }


if __name__ == "__main__":
    results = [compare(case) for case in json.loads(sys.argv[1])]
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(results))
