"""The closure without a table: a flash in every cell that changed, started from its last state."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.threads import in_parts
from vleflow.solver.closure.cell_flash import (
    Flasher,
    FlasherPool,
    flash_key,
    make_key,
    store,
    write_outputs,
)
from vleflow.solver.closure.cells import Cells, remember, unchanged
from vleflow.thermo.equations.split import pack_seed
from vleflow.thermo.flash.flash import FAILED, is_solved


class DirectClosure:
    """Flashes cell by cell."""

    def __init__(self, cells: Cells, flashers: FlasherPool, seed_length: int) -> None:
        self._cells, self._flashers = cells, flashers
        self._seeds = np.zeros((*cells.phases.shape, seed_length))

    def close(self, partial: np.ndarray, given: np.ndarray, active: np.ndarray) -> tuple[int, int]:
        """Close the cells that changed. Counts those without a state, and the failed flashes."""
        cells = self._cells

        def arguments(thread: int) -> tuple:
            key, out = np.empty(len(cells.last)), np.empty(len(cells.values))
            return self._flashers[thread], cells, self._seeds, partial, given, active, key, out

        unclosed, failures = zip(*in_parts(_close, arguments, *cells.rows()), strict=True)
        return sum(unclosed), sum(failures)

    def saved(self) -> dict[str, np.ndarray]:
        """What a checkpoint must hold."""
        return {"seeds": self._seeds}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """Go back to what was `saved`."""
        self._seeds[...] = saved["seeds"]


@kernel
def _close(
    flasher: Flasher,
    cells: Cells,
    seeds: np.ndarray,
    partial: np.ndarray,
    given: np.ndarray,
    active: np.ndarray,
    key: np.ndarray,
    out: np.ndarray,
    bottom: int,
    top: int,
) -> tuple[int, int]:
    ws, n, unclosed, failures = flasher.workspace[0], len(key), 0, 0
    for j in range(cells.ghosts_y + bottom, cells.ghosts_y + top):
        for i in range(cells.ghosts_x, given.shape[1] - cells.ghosts_x):
            if (active.size and not active[j, i]) or unchanged(
                cells.last, partial, given, j, i, n - 1
            ):
                continue
            closed = make_key(partial, given, j, i, key, n) and (
                cells.given_energy or given[j, i] > 0
            )
            if closed:
                outcome = flash_key(ws, flasher.given, key, seeds[j, i])
                closed = is_solved(outcome) and write_outputs(flasher, False, out)
                failures += outcome == FAILED
            if closed:
                pack_seed(ws, seeds[j, i])
                store(cells, out, len(out), given[j, i], j, i)
                remember(cells.last, partial, given, j, i, n - 1)
            else:
                cells.failed[j, i] = True
                unclosed += 1
    return unclosed, failures
