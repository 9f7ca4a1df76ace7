"""The closure with ISAT: retrieve in every cell that is due, and flash only the misses.

A cell's starts are the record that answered it last, now and before this round. Neighbours read
the older one, so that the answers do not depend on the threads.
"""

from collections.abc import Callable

import numpy as np

from vleflow._errors import InputError
from vleflow._jit.shortcuts import Shortcuts
from vleflow._jit.tape.operations import Kept, aside, fill, rejoining, tapeable
from vleflow.isat.table import ADD, NO_VALUE, Misses, Table
from vleflow.isat.tree import BRANCHES
from vleflow.solver.closure.cell_flash import FlasherPool
from vleflow.solver.closure.cells import DUE, MISS_COST, UNSETTLED, Answers, Cells, Inputs
from vleflow.solver.closure.direct import flash_marked
from vleflow.solver.closure.key import (
    species_of,
)
from vleflow.solver.closure.table.audit import Audit
from vleflow.solver.closure.table.derivatives import Bench, new_bench
from vleflow.solver.closure.table.miss import solve_misses
from vleflow.solver.closure.table.resting import find_resting
from vleflow.solver.closure.table.retrieve import Missed, differentiate, gather, retrieve, scatter
from vleflow.solver.closure.table.tolerances import Tolerances
from vleflow.solver.problem.methods import BY_ENTHALPY

_MAX_MISSES = 16384  # taken to the table at once, which bounds the memory that they need
# The share of the tolerance on p by which a cell may stay off the conservative closure's pressure.
_BAND = 0.5
# Cells at rest get so many new records at a time. They are looked for after _OFTEN closures, or on
# a large grid after one for every _CELLS_PER_CLOSE cells. That bounds the cost in any flow.
_SERVED, _OFTEN, _CELLS_PER_CLOSE = 3, 4, 256
_NO_RECORDS = np.zeros(0, np.int64)


class TableClosure:
    """Closes cells through one table, for keys of `n` numbers and `q` outputs.

    Any list of phases among those starts at `phases_at`.
    """

    queries, retrieves, _failures = Kept(int), Kept(int), Kept(int)

    def __init__(
        self, flashers: FlasherPool, n: int, q: int, phases_at: int, allowed: Tolerances,
        max_memory: int,
    ) -> None:  # fmt: skip
        self._flashers, self._allowed, self.band = flashers, allowed, _BAND * allowed.p
        try:
            self.table = Table(n, q, flashers.seed_length, max_memory)
        except InputError as error:
            raise InputError(f"isat.max_memory: {error}") from None
        self.audit = Audit(flashers, allowed)
        self._sizes = (0,) * n, (0,) * min(q, phases_at + 1)
        self._scratch: dict[int, tuple[Bench, np.ndarray]] = {}
        self._missed = Missed(
            np.empty((_MAX_MISSES, 2), np.int64), np.empty((_MAX_MISSES, n)),
            np.empty(_MAX_MISSES, np.int32), np.empty((_MAX_MISSES, q)),
        )  # fmt: skip
        self._by_row = np.zeros(0, np.int64)
        self._starts: list[np.ndarray] = []
        self._kernels = Shortcuts()

    def new_starts(self, shape: tuple[int, int]) -> np.ndarray:
        """Make the cells' starts, which name no record yet."""
        self._starts.append(np.full((2, *shape), -1, np.int32))
        return self._starts[-1]

    def release(self, cells: Cells) -> None:
        """Forget cells that will not be closed again."""
        self._starts = [starts for starts in self._starts if starts is not cells.starts]

    @tapeable
    def close(self, cells: Cells, inputs: Inputs) -> tuple[int, int]:
        """Close the cells that are due. Counts those without a state, and the failed flashes.

        A missed cell whose pressure then moves gets a second round. One whose pressure the table
        cannot settle, as across a saturation line, is flashed.
        """
        clock = self.table.tick()
        self._failures, solves = 0, self.table.solves
        queries, unclosed, unsettled, due = self._round(cells, inputs, DUE, self._solve)
        if due:
            _, more, stubborn, _ = self._round(cells, inputs, UNSETTLED, self._solve)
            unclosed, unsettled = unclosed + more, unsettled + stubborn
        if unsettled:
            cells.add_work(UNSETTLED, MISS_COST)
            more, failures = aside(self._flash_unsettled, cells, inputs)
            unclosed, self._failures = unclosed + more, self._failures + failures
        if len(cells.phase_list) and clock % max(_OFTEN, cells.marks.size // _CELLS_PER_CLOSE) == 0:
            self._serve_resting(cells, inputs, clock)
        self.queries += queries
        self.retrieves += max(queries - unsettled - (self.table.solves - solves), 0)
        return unclosed, self._failures

    def gradients(self, cells: Cells, inputs: Inputs, places: np.ndarray) -> np.ndarray:
        """Return those of the records that closed some cells, as (cell, key, output), or NaN."""
        out, key = np.empty((len(places), self.table.n, self.table.q)), np.empty(self.table.n)
        data = self.table.records.rows, cells.answers, inputs, cells.starts[0]
        differentiate(*data, places, key, out)
        return out

    def warm_up(self, like: Answers) -> None:
        """Run the kernels that the first steps may not need, on nothing."""
        Table(1, 1, 0, 10_000).adopt(np.zeros((0, 1)))
        one, species = np.zeros((1, 1)), species_of(self.table.n)
        values, marks = np.zeros((self.table.q, 1, 1)), one.astype("u1")
        answers = like._replace(values=values, marks=marks, ghosts_y=0, ghosts_x=0)
        cells = Cells(answers, species, np.zeros((2, 1, 1), np.int32))
        inputs = Inputs(np.zeros((species, 1, 1)), one, one, one, one)
        if like.query == BY_ENTHALPY:
            self._flash_unsettled(cells, inputs)
        if len(cells.phase_list):
            Table(1, 1, 0, 10_000).add_at(one, lambda misses, _: misses.actions.fill(ADD))
            self._serve_resting(cells, inputs, 0)

    def warm_up_without_flash(self, cells: Cells, inputs: Inputs) -> None:
        """Take one cell to the empty table, and give it no answer."""

        def give_up(misses: Misses, count: int) -> None:
            misses.actions[:count] = NO_VALUE

        cells.marks[cells.answers.ghosts_y, cells.answers.ghosts_x] = DUE
        self._round(cells, inputs, DUE, give_up)
        self.adopt(self.table.records.rows[:0])

    def adopt(self, rows: np.ndarray) -> None:
        """Start again from another table's records."""
        self.table.adopt(rows)
        for starts in self._starts:
            starts[:] = -1

    def rebuild(self, keys: np.ndarray) -> None:
        """Start again from a new record at each of these keys."""
        self.adopt(self.table.records_at(keys, self._solve))

    @rejoining
    def _round(
        self, cells: Cells, inputs: Inputs, if_moved: int, solve: Callable[[Misses, int], None]
    ) -> tuple[int, int, int, int]:
        """Retrieve, and solve the misses. Counts queries, and FAILED, UNSETTLED and DUE cells."""
        table, (hints, old_hints) = self.table, cells.starts
        fill(old_hints, hints)
        if len(self._by_row) < len(hints):
            self._by_row = np.zeros(len(hints), np.int64)
        by_row, work = self._by_row, cells.work
        data = (*self._sizes, table.records, cells.answers, inputs, self.band, hints, old_hints)
        counts = self._kernels.in_parts(
            retrieve, lambda at: (*data, by_row, work, self._scratch_of(at)[1]), *cells.rows()
        )
        queries, unclosed, unsettled, misses, samples = map(sum, zip(*counts, strict=True))
        if samples:
            self.audit.check(table.records, cells, inputs, queries)
        due, done, missed, call = 0, 0, self._missed, self._kernels.call
        while done < misses:
            count = call(gather, cells.answers, inputs, hints, done > 0, by_row, missed)
            done, solves = done + count, table.solves
            table.resolve(missed.keys, missed.nearest, missed.values, count, solve, self._renumber)
            if work.size:
                work[*missed.places[:count].T] += MISS_COST * (table.solves - solves) / count
            left = call(scatter, cells.answers, inputs, hints, self.band, if_moved, missed, count)
            unclosed, unsettled, due = unclosed + left[0], unsettled + left[1], due + left[2]
        return queries, unclosed, unsettled, due

    def _flash_unsettled(self, cells: Cells, inputs: Inputs) -> tuple[int, int]:
        rows = self.table.records.rows
        return flash_marked(self._flashers, cells, inputs, UNSETTLED, self.band, rows)

    def _serve_resting(self, cells: Cells, inputs: Inputs, clock: int) -> None:
        """Make records for a few of the cells that `resting` finds, in turn."""
        data = (cells.answers, inputs, cells.starts[0], self._allowed.T, self._missed.keys)
        rows = self.table.records.rows

        def serve(clock: int, count: int) -> None:
            chosen = np.unique((clock + count * np.arange(_SERVED) // _SERVED) % count)
            added = self.table.add_at(self._missed.keys[chosen], self._solve)
            self._kernels.call(find_resting, rows, added, *data)

        if count := self._kernels.call(find_resting, rows, _NO_RECORDS, *data):
            aside(serve, clock, count)

    def _scratch_of(self, thread: int) -> tuple[Bench, np.ndarray]:
        if thread not in self._scratch:
            self._scratch[thread] = new_bench(self.table.n, self.table.q), np.zeros((2, BRANCHES))
        return self._scratch[thread]

    def _solve(self, misses: Misses, count: int) -> None:
        def arguments(thread: int) -> tuple:
            flasher, bench = self._flashers[thread], self._scratch_of(thread)[0]
            return flasher, self._allowed, bench, self.table.records.rows, misses

        self._failures += sum(self._kernels.in_parts(solve_misses, arguments, count, 1))

    def _renumber(self, numbers: np.ndarray) -> None:
        for starts in self._starts:
            for row in starts[0]:
                row[:] = numbers[row]
