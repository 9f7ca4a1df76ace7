"""Whole runs in processes of their own, timed by the clock. The machine should be idle."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

import vleflow
from support.measuring import row, spread


def timed(command: Sequence[str], environment: Mapping[str, str] = {}) -> dict[str, float]:
    """A process's `wall` time in s, and its peak `memory` in bytes."""
    environment = {**os.environ, "PYTHONWARNINGS": "ignore", **environment}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    start = time.perf_counter()
    child = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"failed: {' '.join(command)}")
    return {"wall": time.perf_counter() - start, "memory": 1024 * usage.ru_maxrss}


def run_case(
    case: str, *changes: str, threads: int | None = 1, launcher: Sequence[str] = (),
    environment: Mapping[str, str] = {}, fields: bool = False, kept: Path | None = None,
) -> dict[str, Any]:  # fmt: skip
    """A run's summary, with what `timed` gives, `ns` for each cell-step, and its last `fields`.

    With `threads` None, the run chooses them. A run in a folder that is `kept` goes on from the
    last one there.
    """
    with nullcontext(str(kept)) if kept else tempfile.TemporaryDirectory() as folder:
        start = "--resume" if Path(folder, "summary.json").exists() else "--overwrite"
        command = [*launcher, sys.executable, "-P", "-m", "vleflow", "run", case, "-o", folder]
        command += ["--quiet", start, *[f"--threads={threads}"] * bool(threads)]
        measured = timed(command + [f"--set={change}" for change in changes], environment)
        summary = json.loads(Path(folder, "summary.json").read_text()) | measured
        work = summary.get("refinement", {}).get("cell_steps", summary["cells"] * summary["steps"])
        summary["ns"] = 1e9 * summary["seconds"]["stepping"] / work
        if fields:
            result = vleflow.open(folder)
            summary["fields"] = {name: np.array(result[name][-1]) for name in ("T", "p", "rho")}
    return summary


def compare(
    figure: str, limit: str, pairs: Sequence[tuple[float, float]], unit: str = "ns"
) -> None:
    """A row for the ratios of pairs that were measured in turn."""
    first, second = np.array(pairs).T
    times = f"{np.median(first):.3g} and {np.median(second):.3g} {unit}"
    row(figure, spread(first / second), limit, times)


def audit_of(summary: dict[str, Any]) -> str:
    audit = summary["isat"]["audit"]
    within, thrice = (
        100 * audit[key] / audit["samples"]
        for key in ("within_tolerance", "within_three_tolerances")
    )
    return f"audit: {within:.2f} % within tolerance, {thrice:.2f} % within three"
