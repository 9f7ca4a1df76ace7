"""The upper half of `shock_droplet_dodecane`, refined, against a uniform grid of its finest cells.

    python benchmarks speed.refinement [CELLS ...] [--runs DIR]

CELLS is along x: 1024 and 2048 by default, which take about eight minutes and an hour. The two runs
have one thread each, and take turns every few seconds, so that both meet the same load. Times are
those of the whole processes on the processor, and memories their peaks.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from support.half_droplet import BASE, CASE, UPPER_HALF, grid_of
from support.measuring import row

import vleflow

TURN = 1.0  # s, of the refined run. The uniform one's is longer by the gain that is aimed at
GAINS = {1024: 3, 2048: 6}


def start(folder: Path, changes: dict[str, Any]) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", "vleflow", "run", CASE, "-o", str(folder), "--quiet"]
    command += ["--overwrite", "--threads=1", *(f"--set={k}={v}" for k, v in changes.items())]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL)


def in_turns(runs: dict[Path, tuple[dict[str, Any], float]]) -> list[Any]:
    """Do the runs, each with its changes and for so many seconds at a time. Returns their usage."""
    children, usages = {}, {}
    try:
        while len(usages) < len(runs):
            for folder, (changes, seconds) in runs.items():
                if folder in usages:
                    continue
                child = children[folder] = children.get(folder) or start(folder, changes)
                os.kill(child.pid, signal.SIGCONT)
                time.sleep(seconds)
                os.kill(child.pid, signal.SIGSTOP)
                _, status, usage = os.wait4(child.pid, os.WUNTRACED)
                if not os.WIFSTOPPED(status):
                    child.returncode, usages[folder] = os.waitstatus_to_exitcode(status), usage
                    if child.returncode:
                        raise SystemExit(f"the run in {folder} failed")
    finally:
        for child in children.values():
            child.kill()
    return [usages[folder] for folder in runs]


def compare(cells: int, home: Path) -> None:
    folders, gain = [home / f"{name}_{cells}" for name in ("uniform", "refined")], GAINS.get(cells)
    changes = [UPPER_HALF | grid_of(cells, refined) for refined in (False, True)]
    tiny = {
        home / "tiny": (
            UPPER_HALF | grid_of(2 * BASE, True) | {"time.end": 1e-8, "output": {}},
            TURN,
        )
    }
    in_turns(tiny)  # compiles
    program = in_turns(tiny)[0].ru_maxrss / 1e3 * 1.024
    turns = (TURN * (gain or 1), TURN)
    usages = in_turns(dict(zip(folders, zip(changes, turns, strict=True), strict=True)))
    uniform, refined = map(vleflow.open, folders)
    name, (slow, fast) = f"{cells} x {cells // 2}", (u.ru_utime + u.ru_stime for u in usages)
    limit = f"≥ {gain}" if gain else ""
    row(
        f"{name}: time, uniform over refined",
        f"{slow / fast:.2f}",
        limit,
        f"{slow:.0f} and {fast:.0f} s",
    )
    large, small = (usage.ru_maxrss / 1e3 * 1.024 for usage in usages)
    limit = "≤ 0.25" if cells == 2048 else ""
    row(
        f"{name}: memory, refined over uniform",
        f"{small / large:.3f}",
        limit,
        f"{small:.0f} and {large:.0f} MB",
    )
    besides = f"{(small - program) / (large - program):.3f}"
    row(f"{name}: the same, without the program's", besides, "", f"{program:.0f} MB")
    share = (
        refined.summary["refinement"]["cell_steps"]
        / uniform.summary["steps"]
        / uniform.summary["cells"]
    )
    row(f"{name}: cell-steps, refined over uniform", f"{share:.3f}", "", "")
    later = range(1, len(uniform.times))
    pressures = [
        (refined.field("p", index=k, level=refined.levels), uniform.field("p", index=k))
        for k in later
    ]
    worst = max(np.abs(own - true).sum() / true.sum() for own, true in pressures)
    row(f"{name}: L1 difference of p", f"{100 * worst:.3f} %", "≤ 0.5 %", "the worst snapshot")
    own, true = refined.droplet(), uniform.droplet()
    for measure in ("u", "length", "width"):
        worst = np.abs(own[measure] - true[measure]).max() / true[measure].max()
        row(
            f"{name}: the droplet's {measure}",
            f"{100 * worst:.3f} %",
            "≤ 1 %",
            "the worst snapshot",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cells", nargs="*", type=int, default=list(GAINS))
    parser.add_argument("--runs", type=Path, metavar="DIR", help="keep the runs in this folder")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", vleflow.VleflowWarning)
    row("figure", "measured", "limit", "", heading=True)
    with tempfile.TemporaryDirectory() as scratch:
        for cells in arguments.cells:
            compare(cells, arguments.runs or Path(scratch))


if __name__ == "__main__":
    main()
