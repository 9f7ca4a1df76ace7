"""How evenly many ranks share a run: the slowest one's time in the kernels, over their mean.

One process runs each case. At three moments its state and its table go to pretend ranks, which then
cut the grid as real ones would, each with a table of its own. Their kernels are timed by the clock
of their threads, in windows of 50 steps. Python, which costs every rank the same, is left out.
"""

import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from support.half_droplet import UPPER_HALF, grid_of
from support.pretend_ranks import on_pretend_ranks
from vleflow._jit.shortcuts import Shortcuts
from vleflow.cases.loading.loader import load_case
from vleflow.solver.closure import direct
from vleflow.solver.files.checkpoint import Checkpoints
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.run.restart import restore_latest, state_of
from vleflow.solver.stepping.adapting.uniform import Uniform
from vleflow.solver.stepping.simulation import Simulation

UNIFORM = "shock_droplet", {"grid.x.cells": 512, "grid.y.cells": 512, "transport": "none"}
REFINED = "shock_droplet_dodecane", UPPER_HALF | grid_of(1024, refined=True)
KINDS = ("balanced", "equal")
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
    restore_latest(simulation, Checkpoints(folder, ranks), 0, ranks, print)
    simulation.closure.import_table(table)
    for _ in range((SETTLING + WINDOWS) * WINDOW):
        _clock.seconds = 0.0
        simulation.step(np.inf)
        seconds.append(_clock.seconds)
    return np.reshape(seconds, (-1, WINDOW))[SETTLING:]


def _on_ranks(alone: Simulation, count: int, kind: str) -> np.ndarray:
    """Seconds, by rank, window and step."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        Checkpoints(folder, Ranks()).save(state_of(alone), alone.mesh, {"snapshots": 0})
        for owner in (Shortcuts, direct):
            stack.enter_context(patch.object(owner, "in_parts", _timed(owner.in_parts)))
        if kind == "equal":
            stack.enter_context(patch.object(Uniform, "is_due", lambda *_: False))
        table = alone.closure.export_table()
        return np.array(on_pretend_ranks(count, lambda r: _steps(alone.settings, r, folder, table)))


def measure(
    case: str, changes: dict[str, Any], counts: Sequence[int]
) -> dict[tuple[int, str], Shares]:
    """By the number of ranks and the kind of parts. A refined grid has no equal ones."""
    settings = load_case(case, changes).settings
    alone, kinds = Simulation(settings), KINDS[: 1 if settings.grid.levels else 2]
    alone.closure.warm_up()
    found = {(count, kind): Shares([], []) for count in counts for kind in kinds}
    for moment in MOMENTS:
        while alone.time < moment * settings.end_time:
            alone.step(np.inf)
        for (count, kind), shares in found.items():
            seconds = _on_ranks(alone, count, kind)
            means = seconds.sum(axis=2).mean(axis=0)
            shares.by_window.extend(seconds.sum(axis=2).max(axis=0) / means)
            shares.by_step.extend(seconds.max(axis=0).sum(axis=1) / means)
    return found
