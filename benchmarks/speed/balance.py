"""How evenly 64 ranks share a run: the slowest one's time in the kernels, over their mean.

    python benchmarks speed.balance [--ranks 64]

One process runs each case. At three moments its state and its table go to pretend ranks, which then
cut the grid as real ones would, each with a table of its own. Their kernels are timed by the clock
of their threads, in windows of 50 steps. Python, which costs every rank the same, is left out.
"""

import argparse
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from support.measuring import row, spread
from support.pretend_ranks import on_pretend_ranks

from speed.refinement import UPPER_HALF, grid_of
from vleflow._jit.shortcuts import Shortcuts
from vleflow.cases.loading.loader import load_case
from vleflow.solver.closure import direct
from vleflow.solver.closure.table import audit, method
from vleflow.solver.files.checkpoint import Checkpoints
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.run.restart import restore_latest, state_of
from vleflow.solver.stepping.adapting.uniform import Uniform
from vleflow.solver.stepping.simulation import Simulation

CASES = {
    "shock_droplet, 512 x 512": (
        "shock_droplet",
        {"grid.x.cells": 512, "grid.y.cells": 512, "transport": "none"},
    ),
    "the dodecane droplet, refined to 1024 x 512": (
        "shock_droplet_dodecane",
        UPPER_HALF | grid_of(1024, refined=True),
    ),
}
MOMENTS = (0.3, 0.55, 0.8)  # of the run
WINDOW, SETTLING, WINDOWS = 50, 2, 2

_clock, _one_at_a_time = threading.local(), threading.Lock()


class Shares(NamedTuple):
    """The slowest rank's time over the mean, in each window."""

    by_window: list[float]
    by_step: list[float]  # where all wait for the slowest in every step


def _timed(call: Callable[..., Any]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        with _one_at_a_time:
            start = time.thread_time()
            result = call(*arguments)
            _clock.seconds = getattr(_clock, "seconds", 0.0) + time.thread_time() - start
        return result

    return timed


def _steps(settings: Any, ranks: Ranks, folder: Path, table: Any) -> np.ndarray:
    simulation, seconds = Simulation(settings, ranks), []
    restore_latest(simulation, Checkpoints(folder, ranks), 0, ranks)
    simulation.closure.import_table(table)
    for _ in range((SETTLING + WINDOWS) * WINDOW):
        _clock.seconds = 0.0
        simulation.step(np.inf)
        seconds.append(_clock.seconds)
    return np.reshape(seconds, (-1, WINDOW))[SETTLING:]


def measure(case: str, changes: dict[str, Any], count: int) -> Iterator[tuple[str, Shares]]:
    """With the cuts that a run makes, and on a uniform grid also with equal parts."""
    settings = load_case(case, changes).settings
    alone = Simulation(settings)
    alone.closure.warm_up()
    found = {
        kind: Shares([], []) for kind in ("balanced", "equal")[: 2 - bool(settings.grid.levels)]
    }
    for moment in MOMENTS:
        while alone.time < moment * settings.end_time:
            alone.step(np.inf)
        for kind, shares in found.items():
            with ExitStack() as stack:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                Checkpoints(folder, Ranks()).save(state_of(alone), alone.mesh, {"snapshots": 0})
                for owner in (Shortcuts, method, audit, direct):
                    stack.enter_context(patch.object(owner, "in_parts", _timed(owner.in_parts)))
                if kind == "equal":
                    stack.enter_context(patch.object(Uniform, "is_due", lambda *_: False))
                table = alone.closure.export_table()
                seconds = np.array(
                    on_pretend_ranks(count, lambda r, f=folder, t=table: _steps(settings, r, f, t))
                )
            means = seconds.sum(axis=2).mean(axis=0)
            shares.by_window.extend(seconds.sum(axis=2).max(axis=0) / means)
            shares.by_step.extend(seconds.max(axis=0).sum(axis=1) / means)
    return iter(found.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ranks", type=int, default=64)
    count = parser.parse_args().ranks
    warnings.simplefilter("ignore")
    row(
        f"slowest of {count} over their mean",
        "parts",
        "by 50 steps (≤ 1.2)",
        "by step",
        heading=True,
    )
    for name, (case, changes) in CASES.items():
        for kind, shares in measure(case, changes, count):
            row(name, kind, *(spread(np.array(each)) for each in shares))


if __name__ == "__main__":
    main()
