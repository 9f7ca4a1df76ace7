"""One rank of test_ranks.py: runs several commands, since a rank takes seconds to start.

The argument is a JSON file of jobs by name. What each did goes to that file's name plus the rank.
"""

import json
import os
import signal
import sys
from pathlib import Path

from click.testing import CliRunner
from numba.core import event

import vleflow
from vleflow._cli.main import main
from vleflow.solver.mesh import launch
from vleflow.solver.stepping.simulation import Simulation

RANK = os.environ["PMI_RANK"]
STEP = Simulation.step


def sigterm():
    os.kill(os.getpid(), signal.SIGTERM)


def failure():
    launch.GRACE_SECONDS = 0.2
    raise vleflow.RunError("the second rank gave up")


def do(words, trouble=None, alone=False):
    """`trouble` names the function that the second rank calls in its 26th step."""

    def step(simulation, until):
        if trouble and simulation.steps == 25 and RANK == "1":
            globals()[trouble]()
        STEP(simulation, until)

    Simulation.step = step
    words = [word.replace("RANK", RANK) for word in words]
    if alone:
        case, folder, cells = words
        return vleflow.run(case, folder, {"grid.x.cells": int(cells)}, mpi=False).summary
    if trouble == "failure":
        main(words)
    with event.install_recorder("numba:compile") as compiles:
        answer = CliRunner().invoke(main, words)
    return {
        "status": answer.exit_code,
        "output": answer.output,
        "compiled": [happening.data["dispatcher"].__name__ for _, happening in compiles.buffer],
    }


if __name__ == "__main__":
    jobs = json.loads(Path(sys.argv[1]).read_text())
    answers = {name: do(**job) for name, job in jobs.items()}
    Path(sys.argv[1] + RANK).write_text(json.dumps(answers))
