"""Checks a sample of the table's answers against the direct flash."""

from typing import Any

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.shortcuts import Shortcuts
from vleflow.isat.record import payload_at
from vleflow.isat.table import Records
from vleflow.solver.closure import outputs
from vleflow.solver.closure.cell_flash import (
    Flasher,
    FlasherPool,
    flash_key,
    hot_at,
    main_at,
    phases_at,
    write_outputs,
)
from vleflow.solver.closure.cells import AUDITED, DONE, Answers, Cells, Inputs
from vleflow.solver.closure.key import (
    key_length,
    make_key,
)
from vleflow.solver.closure.table.tolerances import Tolerances, write_tolerances
from vleflow.solver.problem.methods import BY_PRESSURE
from vleflow.thermo.flash.flash import is_solved

ONE_IN = 1024  # retrieves; a power of two
# The quantities that have a tolerance in the case.
QUANTITIES = ("T", "beta", "c", "p", "other")
_OUTPUTS = (
    outputs.TEMPERATURE,
    outputs.BETA,
    outputs.SOUND_SPEED,
    outputs.CONJUGATE,
    outputs.GRUENEISEN,
)
_COUNTS = ("samples", "within_tolerance", "within_three_tolerances")
_TALLIED = len(_COUNTS) + len(QUANTITIES)
# A flash finds beta no better than this. A liquid that rests so near its bubble point has either c.
_SAME_BETA = 1e-9


@device
def first_audited(clock: int, j: int) -> int:
    """Pick the first cell to audit in a row, evenly spread and whatever the number of threads."""
    mixed = (np.uint64(clock) * np.uint64(0x9E3779B1) + np.uint64(j)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return int(-np.int64(mixed >> np.uint64(40)) & (ONE_IN - 1))


class Audit:
    """Keeps a tally: the counts, and then each quantity's largest error, in tolerances."""

    def __init__(self, flashers: FlasherPool, allowed: Tolerances) -> None:
        self._flashers, self._allowed, self._kernels = flashers, allowed, Shortcuts()
        self._tallies = {0: np.zeros(_TALLIED)}  # by thread
        self._scratch: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    @property
    def tally(self) -> np.ndarray:
        """That of all threads."""
        counts, errors = np.hsplit(np.array([*self._tallies.values()]), [len(_COUNTS)])
        return np.append(counts.sum(axis=0), errors.max(axis=0))

    def restore(self, tally: np.ndarray) -> None:
        """Go back to a `tally`."""
        for own in self._tallies.values():
            own[:] = 0.0
        self._tallies[0][:] = tally

    def check(self, records: Records, cells: Cells, inputs: Inputs, queries: int) -> None:
        """Flash the cells that so many `queries` have just marked, and take their marks off."""

        def arguments(thread: int) -> tuple:
            if thread not in self._scratch:
                n, q = key_length(len(inputs.partial)), len(cells.answers.values)
                self._scratch[thread] = np.empty(n), np.empty((2, q))
                self._tallies.setdefault(thread, np.zeros(_TALLIED))
            data = (records, cells.answers, inputs, cells.starts[0], *self._scratch[thread])
            return self._flashers[thread], self._allowed, *data, self._tallies[thread]

        height = len(cells.marks)
        rows = 1 + ONE_IN * height // (queries + 1)  # that hold about one sample
        self._kernels.in_parts(_check, arguments, height, rows)

    def report(self) -> dict[str, Any]:
        """Return the counts of samples, and the largest errors in units of the tolerances."""
        counts = dict(zip(_COUNTS, map(int, tally := self.tally), strict=False))
        largest = dict(zip(QUANTITIES, tally[len(_COUNTS) :].tolist(), strict=True))
        return {**counts, "largest_error": largest}


@device
def _compare(
    flasher: Flasher,
    allowed: Tolerances,
    retrieved: np.ndarray,
    scratch: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Count the errors of a cell's `retrieved` values against the state in the workspace."""
    ws, true, tolerances, q = flasher.workspace[0], scratch[0], scratch[1], len(retrieved)
    if not write_outputs(flasher, False, true):
        return
    errors_at = len(tally) - len(QUANTITIES)
    write_tolerances(flasher, allowed, true, tolerances)
    worst, gap = 0.0, abs(retrieved[outputs.BETA] - true[outputs.BETA])
    if 0.0 < gap < _SAME_BETA and retrieved[outputs.PHASES] != true[outputs.PHASES]:
        q = outputs.PHASES  # what follows jumps at the boundary
    mu_at, slots_at = outputs.viscosity_at(ws.species), phases_at(flasher) + 1
    main = main_at(flasher)
    if q > slots_at:  # only the slots that both have filled
        filled = int(min(retrieved[slots_at - 1], true[slots_at - 1]))
        q = slots_at + (filled > 1) * filled * outputs.slot_length(ws.species)
        if true[outputs.PHASES] > 1 and true[main + outputs.MAIN_REACH] <= 0.0:
            main = min(main, mu_at + 2)  # the record may take another phase as the main one
    hot = hot_at(flasher)
    if flasher.superheat and retrieved[hot] * true[hot] == 0.0:  # at the limit, either will do
        for k in range(hot, main_at(flasher)):
            true[k] = retrieved[k]
    for k in range(q):
        quantity = len(QUANTITIES) - 1 if mu_at <= k < main or k >= slots_at else -1
        for named, output in enumerate(_OUTPUTS):
            quantity = named if k == output else quantity
        if quantity >= 0 and not (k == outputs.CONJUGATE and flasher.query == BY_PRESSURE):
            error = abs(retrieved[k] - true[k]) / tolerances[k]
            tally[errors_at + quantity] = max(tally[errors_at + quantity], error)
            worst = max(worst, error)
    tally[1] += worst <= 1.0
    tally[2] += worst <= 3.0


@kernel
def _check(
    flasher: Flasher, allowed: Tolerances, records: Records, answers: Answers, inputs: Inputs,
    hints: np.ndarray, key: np.ndarray, scratch: np.ndarray, tally: np.ndarray, bottom: int,
    top: int,
) -> None:  # fmt: skip
    marks, seed_at = answers.marks, payload_at(len(key), len(answers.values))
    for j in range(bottom, top):
        for i in range(first_audited(records.state[1], j), marks.shape[1], ONE_IN):
            if marks[j, i] != AUDITED:
                continue
            marks[j, i] = DONE
            tally[0] += 1
            make_key(inputs, answers.query, j, i, key, len(key))
            seed = records.rows[hints[j, i], seed_at:]
            if is_solved(flash_key(flasher, flasher.query, key, seed)):
                _compare(flasher, allowed, answers.values[:, j, i], scratch, tally)
