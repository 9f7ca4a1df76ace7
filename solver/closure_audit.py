"""Checks a sample of the table's answers against the direct flash."""

from typing import Any

import numpy as np

from vleflow._jit import device, kernel
from vleflow._threads import on_threads, thread_count
from vleflow.isat.record import payload_at
from vleflow.isat.table import Records
from vleflow.solver import closure_cells as planes
from vleflow.solver.closure_cells import Cells
from vleflow.solver.closure_flash import (
    Flasher,
    FlasherPool,
    flash_key,
    is_solved,
    write_outputs,
)
from vleflow.solver.closure_tolerances import Tolerances, write_tolerances

ONE_IN = 1024  # retrieves; a power of two
# The quantities that have a tolerance in the case.
QUANTITIES = ("T", "beta", "c", "p", "other")
_PLANES = (planes.TEMPERATURE, planes.BETA, planes.SOUND_SPEED, planes.PRESSURE, planes.GRUENEISEN)
_COUNTS = ("samples", "within_tolerance", "within_three_tolerances")
_WORTH_THREADS = 24  # samples


@device
def is_audited(clock: int, j: int, i: int) -> bool:
    """A fixed, evenly spread choice of cells and times, the same for any number of threads."""
    mixed = (np.uint64(clock) * np.uint64(0x9E3779B1) + np.uint64(j)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return (np.int64(mixed >> np.uint64(40)) + i) & (ONE_IN - 1) == 0


class Audit:
    """`tally` holds the counts, and then the largest error of each quantity, in tolerances."""

    def __init__(self, cells: Cells, flashers: FlasherPool, allowed: Tolerances) -> None:
        self._cells, self._flashers, self._allowed = cells, flashers, allowed
        self.tally = np.zeros(len(_COUNTS) + len(QUANTITIES))

    def check(
        self, records: Records, places: np.ndarray, keys: np.ndarray, hints: np.ndarray
    ) -> None:
        """Flash these cells, which have just been retrieved."""
        values = self._cells.values

        def task(thread: int, threads: int) -> np.ndarray:
            tally, scratch = np.zeros_like(self.tally), np.empty((2, len(values)))
            data = (self._allowed, records.rows, values, places, keys, hints, scratch, tally)
            _check(self._flashers[thread], *data, thread, threads)
            return tally

        shared = len(keys) >= _WORTH_THREADS and thread_count() > 1
        counts, largest = self.tally[: len(_COUNTS)], self.tally[len(_COUNTS) :]
        for tally in on_threads(task) if shared else [task(0, 1)]:
            counts += tally[: len(_COUNTS)]
            np.maximum(largest, tally[len(_COUNTS) :], out=largest)

    def report(self) -> dict[str, Any]:
        """The counts of samples, and the largest errors in tolerances."""
        counts = dict(zip(_COUNTS, map(int, self.tally), strict=False))
        largest = dict(zip(QUANTITIES, self.tally[len(_COUNTS) :].tolist(), strict=True))
        return {**counts, "largest_error": largest}


@kernel
def _check(
    flasher: Flasher,
    allowed: Tolerances,
    rows: np.ndarray,
    retrieved: np.ndarray,
    places: np.ndarray,
    keys: np.ndarray,
    hints: np.ndarray,
    scratch: np.ndarray,
    tally: np.ndarray,
    thread: int,
    threads: int,
) -> None:
    ws, true, tolerances, q = flasher.workspace[0], scratch[0], scratch[1], len(retrieved)
    errors_at = len(tally) - len(QUANTITIES)
    transport_at = q - 2 - ws.species if flasher.transport else q
    for at in range(thread, len(keys), threads):
        tally[0] += 1
        outcome = flash_key(
            ws, flasher.given, keys[at], rows[hints[at], payload_at(keys.shape[1], q) :]
        )
        if not (is_solved(outcome) and write_outputs(flasher, False, true)):
            continue
        write_tolerances(ws, flasher.given, allowed, true, tolerances)
        true[planes.PRESSURE], tolerances[planes.PRESSURE] = ws.split.p, allowed.p * abs(ws.split.p)
        worst = 0.0
        for k in range(q):
            quantity = -1
            for named, plane in enumerate(_PLANES):
                quantity = named if k == plane else quantity
            quantity = len(QUANTITIES) - 1 if k >= transport_at else quantity
            if quantity >= 0:
                error = abs(retrieved[k, places[at, 0], places[at, 1]] - true[k]) / tolerances[k]
                tally[errors_at + quantity] = max(tally[errors_at + quantity], error)
                worst = max(worst, error)
        tally[1] += worst <= 1.0
        tally[2] += worst <= 3.0
