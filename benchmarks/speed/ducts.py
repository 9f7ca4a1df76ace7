"""A cell-step of a small 1D run, over that of the benchmark with the default `numerics`.

Also how long such a run takes to stop.

Runs are separate processes, timed by the clock, so the machine should be idle.
"""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from support.measuring import options, row, spread
from support.processes import run_case

import vleflow

CASES = {
    "`edwards_pipe`: 100 cells, a flashing throat": ("edwards_pipe",),
    "`water_hammer`: 100 cells, a reservoir": ("water_hammer", "time.end=2"),
    "`fanno_pipe`: 100 cells, both ends open": ("fanno_pipe", "grid.x.cells=100"),
    "`nitrogen_nozzle`: 400 cells": ("nitrogen_nozzle",),
}
BENCHMARK = ("shock_droplet", "numerics={}", "output={}")


def seconds_to_stop() -> float:
    """From an interrupt to the end of the process, which has then written its checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "vleflow", "run", "water_hammer", "-o", folder]
        command += ["--quiet", "--set=time={end: 1e4, implicit: false}", "--set=output={}"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
            while not Path(folder, "summary.json").exists() and child.poll() is None:
                time.sleep(0.1)
            time.sleep(2.0)  # by then it is on its tape
            start = time.perf_counter()
            child.send_signal(signal.SIGINT)
        seconds = time.perf_counter() - start
        assert vleflow.open(folder).summary["status"] == "interrupted"
    return seconds


def main() -> None:
    repeats = options(__doc__, 5, "repeats").parse_args().size
    row("case", "over the benchmark's (limit 4)", "with its output", "a step, us", heading=True)
    for name, case in CASES.items():
        # The first turn may compile.
        turns = [(run_case(*case), run_case(*BENCHMARK)["ns"]) for _ in range(1 + repeats)][1:]
        ratios = np.array([own["ns"] / other for own, other in turns])
        seconds = [own["seconds"] for own, _ in turns]
        whole = ratios * [1 + each["output"] / each["stepping"] for each in seconds]
        step = np.array([1e-3 * own["ns"] * own["cells"] for own, _ in turns])
        row(name, spread(ratios), spread(whole), spread(step))
    stops = np.array([seconds_to_stop() for _ in range(repeats)])
    print(f"\nA run stops {spread(stops)} s after an interrupt (limit 1).")


if __name__ == "__main__":
    main()
