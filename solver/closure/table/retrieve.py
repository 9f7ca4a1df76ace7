"""The kernels between the cells and the table: they retrieve, and pass on the misses."""

from typing import Any, NamedTuple

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.intrinsics import stack_array
from vleflow._jit.pointers import Pointer, at, prefetch
from vleflow.isat.record import covers, estimate, estimate_one, find_slopes, values_at
from vleflow.isat.table import Records
from vleflow.isat.tree import search
from vleflow.solver.closure.cells import (
    AUDITED,
    DONE,
    DUE,
    FAILED,
    MISSED,
    UNSETTLED,
    Answers,
    Inputs,
    density,
    store,
)
from vleflow.solver.closure.key import (
    make_key,
    species_of,
)
from vleflow.solver.closure.outputs import (
    CONJUGATE,
    LIQUID_VOLUME,
    MAIN_REACH,
    MAIN_Y,
    PHASES,
    SOUND_SPEED,
    slot_at,
)
from vleflow.solver.closure.pressure import next_pressure
from vleflow.solver.closure.table.audit import ONE_IN, first_audited
from vleflow.solver.mesh.layout import LANES
from vleflow.solver.problem.methods import BY_ENTHALPY

_MOST_RETRIEVES = 5  # for one cell, while its pressure settles
_AHEAD = 32  # cells
# As `Cells.work` counts: of a retrieve, and of finding another record than the cell's last.
_COST, _SEARCH_COST = 0.45, 4.0


class Missed(NamedTuple):
    """Room for a list of missed cells: their (j, i), keys, nearest records and answers."""

    places: np.ndarray
    keys: np.ndarray
    nearest: np.ndarray
    values: np.ndarray


@device
def _try_neighbours(
    rows: np.ndarray, key: np.ndarray, n: int, q: int, old_hints: np.ndarray, j: int, i: int,
    tried: int, left: int,
) -> int:  # fmt: skip
    """Return the first record that covers the key, or -1: the `left` cell's or a neighbour's."""
    (height, width), before = old_hints.shape, -1
    hint: Any
    for hint in (
        np.int32(left),
        old_hints[j, max(i - 1, 0)],
        old_hints[j, min(i + 1, width - 1)],
        old_hints[max(j - 1, 0), i],
        old_hints[min(j + 1, height - 1), i],
    ):
        if hint >= 0 and hint != tried and hint != before:
            if covers(rows[hint], key, n, q):
                return hint
            before = hint
    return -1


@device
def _move_pressure(
    inputs: Inputs, j: int, i: int, rho: float, out: np.ndarray, band: float, moved: bool
) -> bool:
    """Take a step towards the cell's settled pressure. False if it is there already."""
    p, lowest, highest = inputs.p[j, i], inputs.lowest_p[j, i], inputs.highest_p[j, i]
    flashed = (out[CONJUGATE], out[SOUND_SPEED], out[LIQUID_VOLUME])
    new = next_pressure(p, rho, flashed, lowest, highest, band, moved)
    if new != p:
        inputs.p[j, i] = new
    return new != p


@device
def _fetch(answers: Answers, inputs: Inputs, place: int, n: int, q: int) -> None:
    """Prefetch a cell's inputs and outputs. The processor cannot follow so many planes."""
    for k in range(q):
        prefetch(at(answers.values, k * answers.marks.size + place))
    for k in range(species_of(n)):
        prefetch(at(inputs.partial, k * answers.marks.size + place))
    for plane in (inputs.p, inputs.energy, inputs.lowest_p, inputs.highest_p):
        prefetch(at(plane, place))


@device
def _list_phases(
    answers: Answers, row: np.ndarray, key: np.ndarray, out: np.ndarray, n: int, common: int,
    j: int, i: int,
) -> None:  # fmt: skip
    """Fill the slots of a cell that is wanted or has no reach. Any other gets a list of one."""
    first, species, q = common - 1, species_of(n), len(answers.values)
    if answers.wanted[j, i] or out[first - species - MAIN_Y + MAIN_REACH] <= 0.0:
        for k in range(common, first + slot_at(species, int(out[PHASES]))):
            answers.values[k, j, i] = estimate_one(row, key, n, q, k)
    else:
        answers.values[first, j, i] = 1.0


@device
def _end_of_due(marks: Pointer, count: int) -> int:
    end = 0
    for i in range(count):
        end = max(end, i + 1 if marks[i] == DUE else 0)
    return end


@kernel
def retrieve(
    like_key: tuple[int, ...], like_outputs: tuple[int, ...], records: Records, answers: Answers,
    inputs: Inputs, band: float, hints: np.ndarray, old_hints: np.ndarray, missed: np.ndarray,
    work: np.ndarray, passed: np.ndarray, bottom: int, top: int,
) -> tuple[int, int, int, int, int]:  # fmt: skip
    """Answer due cells from the table. Counts queries, FAILED, UNSETTLED, MISSED and AUDITED.

    Only the lengths of `like_key` and `like_outputs` matter: as those of tuples they are constants
    to the compiler, which then unrolls every small loop. The latter leaves out the slots of the
    phases, which few cells need. `missed` counts the misses by row. `work` is the cells'.
    """
    n, q, rows, marks = len(like_key), len(answers.values), records.rows, answers.marks
    common = len(like_outputs)
    key, out, query = stack_array(like_key), stack_array(like_outputs), answers.query
    count, clock = records.state[0], records.state[1]
    queries = unclosed = unsettled = misses = samples = 0
    # Each index is plainly not negative, which spares numba's test of that at every access.
    for j in range(max(answers.ghosts_y + bottom, 0), answers.ghosts_y + top):
        audited, left, missed[j] = first_audited(clock, j), -1, 0
        end = _end_of_due(at(marks[j], 0), marks.shape[1] - answers.ghosts_x)
        for i in range(max(answers.ghosts_x, 0), end):
            if marks[j, i] != DUE:
                continue
            if i % LANES == 0:
                _fetch(answers, inputs, j * marks.shape[1] + i + _AHEAD, n, common)
            queries += 1
            record, mark = old_hints[j, i] + 0, UNSETTLED
            for attempt in range(_MOST_RETRIEVES):
                rho = make_key(inputs, query, j, i, key, n)
                if not rho > 0.0:
                    mark = FAILED
                    break
                found = record >= 0 and covers(rows[record], key, n, q)
                if not found:
                    near = _try_neighbours(rows, key, n, q, old_hints, j, i, record, left)
                    if near >= 0:
                        record, found = near, True
                    elif count:
                        record, found = search(rows, records.nodes, key, n, q, record, passed)
                if not found:
                    mark = MISSED
                    break
                estimate(rows[record], key, n, q, common, out)
                if query != BY_ENTHALPY or not _move_pressure(
                    inputs, j, i, rho, out, band, attempt > 0
                ):
                    mark = AUDITED if i & (ONE_IN - 1) == audited else DONE
                    break
            marks[j, i], hints[j, i], left = mark, record, record
            if work.size:
                work[j, i] += _COST + _SEARCH_COST * (record != old_hints[j, i])
            if mark == DONE or mark == AUDITED:
                if records.used[record] != clock:
                    records.used[record] = clock
                store(answers, out, common, species_of(n), j, i)
                if q > common and out[PHASES] > 1.0:
                    _list_phases(answers, rows[record], key, out, n, common, j, i)
                samples += mark == AUDITED
            else:
                unclosed, unsettled = unclosed + (mark == FAILED), unsettled + (mark == UNSETTLED)
                missed[j] += mark == MISSED
        misses += missed[j]
    return queries, unclosed, unsettled, misses, samples


@kernel
def gather(
    answers: Answers, inputs: Inputs, hints: np.ndarray, is_stale: bool, by_row: np.ndarray,
    missed: Missed,
) -> int:  # fmt: skip
    """List the missed cells, as many as there is room for.

    The `hints` are their nearest records, unless the table has changed since and one `is_stale`.
    """
    marks, count, places, keys = answers.marks, 0, missed.places, missed.keys
    for j in range(answers.ghosts_y, len(marks) - answers.ghosts_y):
        for i in range(marks.shape[1]):
            if not by_row[j]:
                break
            if marks[j, i] == MISSED:
                places[count, 0], places[count, 1] = j, i
                make_key(inputs, answers.query, j, i, keys[count], keys.shape[1])
                missed.nearest[count] = -1 if is_stale else hints[j, i]
                count, by_row[j] = count + 1, by_row[j] - 1
                if count == len(places):
                    return count
    return count


@kernel
def scatter(
    answers: Answers, inputs: Inputs, hints: np.ndarray, band: float, if_moved: int,
    missed: Missed, count: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Give the missed cells their answers. Counts those that it leaves FAILED, UNSETTLED and DUE.

    One whose pressure moves on gets the mark `if_moved`.
    """
    species, settles = len(inputs.partial), answers.query == BY_ENTHALPY
    unclosed = unsettled = due = 0
    for n in range(count):
        j, i, out, mark = missed.places[n, 0], missed.places[n, 1], missed.values[n], DONE
        rho, hints[j, i] = density(inputs.partial, j, i, species), missed.nearest[n]
        if np.isnan(out[0]):  # there may be a state at another pressure
            mark = (
                UNSETTLED if settles and inputs.lowest_p[j, i] < inputs.highest_p[j, i] else FAILED
            )
        elif settles and _move_pressure(inputs, j, i, rho, out, band, True):
            mark = if_moved
        else:
            store(answers, out, len(out), species, j, i)
        answers.marks[j, i] = mark
        unclosed, unsettled = unclosed + (mark == FAILED), unsettled + (mark == UNSETTLED)
        due += mark == DUE
    return unclosed, unsettled, due


@kernel
def differentiate(
    rows: np.ndarray, answers: Answers, inputs: Inputs, hints: np.ndarray, places: np.ndarray,
    key: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Write the gradients that cells have by their records. Where none holds, the first is NaN."""
    for n, place in enumerate(places):
        j, i = divmod(place, hints.shape[1])
        # A cell may have been flashed instead, on the other side of a phase boundary.
        record, phases = hints[j, i], answers.values[PHASES, j, i]
        if record < 0 or rows[record, values_at(len(key)) + PHASES] != phases:
            out[n, 0, 0] = np.nan
        else:
            make_key(inputs, answers.query, j, i, key, len(key))
            find_slopes(rows[record], key, out[n])
