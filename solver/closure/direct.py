"""The closure without a table: a flash in every cell that is due, started from its last state."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.threads import in_parts
from vleflow.solver.closure.cell_flash import (
    Flasher,
    FlasherPool,
    flash_key,
    flash_routine,
    liquid_volume_fraction,
    write_outputs,
)
from vleflow.solver.closure.cells import (
    DONE,
    DUE,
    FAILED,
    FLASH_COST,
    Answers,
    Cells,
    Inputs,
    store,
)
from vleflow.solver.closure.key import (
    key_length,
    make_key,
    pair_at,
    set_pair,
    species_of,
)
from vleflow.solver.closure.pressure import next_pressure
from vleflow.solver.problem.methods import BY_ENERGY, BY_ENTHALPY
from vleflow.thermo.equations.split import pack_seed
from vleflow.thermo.flash import flash
from vleflow.thermo.flash.flash import is_solved

_NO_RECORDS, _NO_HINTS = np.zeros((0, 0)), np.zeros((0, 0), np.int32)


class DirectClosure:
    """Flashes cell by cell. A cell's start is the seed of its last flash."""

    def __init__(self, flashers: FlasherPool) -> None:
        self._flashers = flashers

    def new_starts(self, shape: tuple[int, int]) -> np.ndarray:
        """Make an empty seed for each cell."""
        return np.zeros((*shape, self._flashers.seed_length))

    def close(self, cells: Cells, inputs: Inputs) -> tuple[int, int]:
        """Close the cells that are due. Counts those without a state, and the failed flashes."""
        cells.add_work(DUE, FLASH_COST)
        return flash_marked(self._flashers, cells, inputs, DUE, 0.0)


def flash_marked(
    flashers: FlasherPool, cells: Cells, inputs: Inputs, mark: int, band: float,
    records: np.ndarray | None = None,
) -> tuple[int, int]:  # fmt: skip
    """Flash the cells with this mark. Counts as `close` does.

    Their starts are seeds, or else name a table's `records`, each of which ends in its seed.
    """

    def arguments(thread: int) -> tuple:
        key, out = np.empty(key_length(len(inputs.partial))), np.empty(len(cells.answers.values))
        if records is None:
            starts = cells.starts, _NO_RECORDS, _NO_HINTS
        else:
            starts = np.zeros((1, 1, flashers.seed_length)), records, cells.starts[0]
        return flashers[thread], cells.answers, inputs, mark, band, *starts, key, out

    unclosed, failures = zip(*in_parts(_flash_cells, arguments, *cells.rows()), strict=True)
    return sum(unclosed), sum(failures)


@flash_routine
def _flash_from(flasher: Flasher, query: int, key: np.ndarray, seed: np.ndarray) -> int:
    """Flash from the seed, and leave the answer in it."""
    outcome = flash_key(flasher, query, key, seed)
    if is_solved(outcome):
        pack_seed(flasher.workspace[0], seed)
    return outcome


@flash_routine
def _flash_at(
    flasher: Flasher, p: float, e: float, v: float, key: np.ndarray, seed: np.ndarray
) -> int:
    """Flash a cell of sensible energy e and volume v at the pressure p, by its enthalpy."""
    set_pair(key, p, e + p * v)
    return _flash_from(flasher, BY_ENTHALPY, key, seed)


@flash_routine
def _keep_within(
    flasher: Flasher, outcome: int, e: float, v: float, lowest: float, highest: float,
    key: np.ndarray, seed: np.ndarray,
) -> int:  # fmt: skip
    """Put the conservative closure's pressure in the key, or flash at the bound that it passes."""
    ws = flasher.workspace[0]
    p = min(max(ws.split.p, lowest), highest)
    if not p > 0.0:
        return flash.UNREACHABLE
    key[pair_at(ws.species)] = p
    return outcome if p == ws.split.p else _flash_at(flasher, p, e, v, key, seed)


@flash_routine
def _settle(
    flasher: Flasher, rho: float, e: float, lowest: float, highest: float, band: float,
    has_rung: bool, key: np.ndarray, seed: np.ndarray,
) -> int:  # fmt: skip
    """Settle the pressure in a key, and leave its flash in the workspace. Returns the outcome.

    Newton's method can ring across a saturation line, so the conservative closure has its own
    flash here. That is spared where a bound stops the pressure well short of it, and comes first
    where the method `has_rung` already.
    """
    ws, at_p, v = flasher.workspace[0], pair_at(species_of(len(key))), 1.0 / rho
    p = key[at_p]
    if has_rung:
        set_pair(key, e, v)
        outcome = _flash_from(flasher, BY_ENERGY, key, seed)
        if is_solved(outcome):
            return _keep_within(flasher, outcome, e, v, lowest, highest, key, seed)
    outcome = _flash_at(flasher, p, e, v, key, seed)
    if is_solved(outcome):
        flashed = (ws.V / ws.M, ws.properties.c, liquid_volume_fraction(ws))
        new = next_pressure(p, rho, flashed, lowest, highest, band, False)
        if new == p:
            return outcome
        if new == lowest or new == highest:
            outcome = _flash_at(flasher, new, e, v, key, seed)
            if is_solved(outcome) and (ws.V / ws.M > v) == (new > p):
                return outcome
    elif lowest == highest:
        return outcome
    set_pair(key, e, v)
    outcome = _flash_from(flasher, BY_ENERGY, key, seed)
    if not is_solved(outcome):
        return outcome
    return _keep_within(flasher, outcome, e, v, lowest, highest, key, seed)


@kernel
def _flash_cells(
    flasher: Flasher, answers: Answers, inputs: Inputs, mark: int, band: float, seeds: np.ndarray,
    records: np.ndarray, hints: np.ndarray, key: np.ndarray, out: np.ndarray, bottom: int, top: int,
) -> tuple[int, int]:  # fmt: skip
    marks, n, unclosed, failures = answers.marks, len(key), 0, 0
    for j in range(answers.ghosts_y + bottom, answers.ghosts_y + top):
        for i in range(answers.ghosts_x, marks.shape[1] - answers.ghosts_x):
            if marks[j, i] != mark:
                continue
            seed = seeds[0, 0] if hints.size else seeds[j, i]
            for k in range(len(seed) if hints.size else 0):
                seed[k] = records[hints[j, i], k - len(seed)] if hints[j, i] >= 0 else 0.0
            rho, outcome = make_key(inputs, answers.query, j, i, key, n), flash.UNREACHABLE
            if rho > 0.0 and answers.query == BY_ENTHALPY:
                lowest, highest = inputs.lowest_p[j, i], inputs.highest_p[j, i]
                e = inputs.energy[j, i] / rho
                outcome = _settle(flasher, rho, e, lowest, highest, band, hints.size > 0, key, seed)
            elif rho > 0.0:
                outcome = _flash_from(flasher, answers.query, key, seed)
            failures += outcome == flash.FAILED
            if is_solved(outcome) and write_outputs(flasher, False, out):
                store(answers, out, len(out), species_of(n), j, i)
                marks[j, i] = DONE
                if answers.query == BY_ENTHALPY:
                    inputs.p[j, i] = key[pair_at(species_of(n))]
            else:
                marks[j, i] = FAILED
                unclosed += 1
    return unclosed, failures
