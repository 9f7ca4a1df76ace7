"""How a run's time and memory grow with ten times the cells, and with ten times the snapshots.

Usage: python benchmarks speed.growth [REPEATS]. Exits with 1 if a figure grows past its limit.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import vleflow

# Ten times the work may take "about" ten times as long: this allows for caches and for noise.
TIME_LIMIT = 12.0
MEMORY_LIMIT = 10.0
# Memory must not grow with the snapshots, but for their times and addresses.
STREAMING_LIMIT = 1.1


def measure(folder: Path, side: int, snapshots: int, end: float) -> dict[str, float]:
    """Run `shock_droplet` on side x side cells in a process of its own."""
    changes = [f"grid.x.cells={side}", f"grid.y.cells={side}", f"time.end={end}"]
    changes += [f"output={{every: {end / snapshots}}}", "transport=none"]
    command = [sys.executable, "-P", "-m", "vleflow", "run", "shock_droplet", "-o", str(folder)]
    child = subprocess.Popen([*command, "--overwrite", "--quiet", *(f"--set={c}" for c in changes)])
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit("the run failed")
    began = time.perf_counter()
    result = vleflow.open(folder)
    result["T"]
    reading = time.perf_counter() - began
    seconds = result.summary["seconds"]
    return {
        "time per step (ms)": 1e3 * seconds["stepping"] / result.summary["steps"],
        "writing the file (s)": seconds["output"],
        "reading T at all times (s)": reading,
        "memory (MB)": usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
    }


def compare(title: str, runs: list[tuple], limits: dict[str, float], repeats: int) -> bool:
    """Print the medians of a small and a large run. Returns whether all limits hold."""
    with tempfile.TemporaryDirectory() as folder:
        samples = [[measure(Path(folder), *run) for run in runs] for _ in range(repeats)]
    print(f"\n{title}\n{'':28}{'small':>9}{'large':>9}{'ratio':>7}  {'(range)':18}limit")
    holds = True
    for name, limit in limits.items():
        small, large = (statistics.median(pair[k][name] for pair in samples) for k in (0, 1))
        ratios = sorted(pair[1][name] / pair[0][name] for pair in samples)
        spread = f"({ratios[0]:.2f} to {ratios[-1]:.2f})"
        verdict = "" if large / small <= limit else "  MISSED"
        print(
            f"{name:28}{small:9.3g}{large:9.3g}{large / small:7.2f}  {spread:18}{limit:g}{verdict}"
        )
        holds &= not verdict
    return holds


def main() -> None:
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 3
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), 16, 1, 100e-6)  # compiles
    files = {"writing the file (s)": TIME_LIMIT, "reading T at all times (s)": TIME_LIMIT}
    cells = compare(
        "128 x 128 cells against 405 x 405, 10 snapshots",
        [(128, 10, 100e-6), (405, 10, 100e-6)],
        {"time per step (ms)": TIME_LIMIT, **files, "memory (MB)": MEMORY_LIMIT},
        repeats,
    )
    snapshots = compare(
        "100 snapshots against 1000, 64 x 64 cells",
        [(64, 100, 200e-6), (64, 1000, 200e-6)],
        {**files, "memory (MB)": STREAMING_LIMIT},
        repeats,
    )
    sys.exit(not (cells and snapshots))


if __name__ == "__main__":
    main()
