"""The closure with ISAT: retrieve in every cell that changed, and flash only the misses."""

import numpy as np

from vleflow._errors import InputError
from vleflow._jit.decorators import device, kernel
from vleflow._jit.intrinsics import stack_array
from vleflow._jit.threads import in_parts
from vleflow.isat.record import covers, estimate
from vleflow.isat.table import Misses, Records, Table
from vleflow.isat.tree import BRANCHES, search
from vleflow.solver.closure.cell_flash import FlasherPool, make_key, store
from vleflow.solver.closure.cells import Cells, remember, unchanged
from vleflow.solver.closure.table_audit import AUDITED, ONE_IN, Audit, first_audited
from vleflow.solver.closure.table_derivatives import Bench, new_bench
from vleflow.solver.closure.table_miss import solve_misses
from vleflow.solver.closure.table_tolerances import Tolerances
from vleflow.solver.problem.parts import IsatSettings

_MISSED = 1  # a cell's mark after the retrieves, if it is not `AUDITED`
_MAX_MISSES = 16384  # taken to the table at once, which bounds the memory that they need
_FLASHES_PER_PART = 2


class TableClosure:
    """Closes cells through a table."""

    def __init__(
        self, cells: Cells, flashers: FlasherPool, seed_length: int, isat: IsatSettings
    ) -> None:
        self._cells, self._flashers = cells, flashers
        n, q, shape = len(cells.last), len(cells.values), cells.phases.shape
        try:
            self.table = Table(n, q, seed_length, isat.max_memory)
        except InputError as error:
            raise InputError(f"isat.max_memory: {error}") from None
        self._allowed = Tolerances(*(float(getattr(isat.tolerance, k)) for k in Tolerances._fields))
        self.audit = Audit(cells, flashers, self._allowed)
        self.queries = np.zeros(1, np.int64)
        self._hints, self._old_hints = np.full((2, *shape), -1, np.int32)
        self._marks, self._marked = np.zeros(shape, np.uint8), np.zeros(shape[0], np.int64)
        self._sizes = (0,) * n, (0,) * q
        self._scratch: dict[int, tuple[Bench, np.ndarray]] = {}
        self._places, self._keys = np.empty((_MAX_MISSES, 2), np.int64), np.empty((_MAX_MISSES, n))
        self._failures = 0

    def close(self, partial: np.ndarray, given: np.ndarray, active: np.ndarray) -> tuple[int, int]:
        """Close the cells that changed. Counts those without a state, and the failed flashes."""
        cells, table, marks = self._cells, self.table, (self._marks, self._marked)
        self._hints, self._old_hints = self._old_hints, self._hints
        table.tick()
        data = (
            *self._sizes,
            table.records,
            cells,
            partial,
            given,
            active,
            self._hints,
            self._old_hints,
        )
        counts = in_parts(
            _retrieve, lambda thread: (*data, *marks, self._scratch_of(thread)[1]), *cells.rows()
        )
        queries, unclosed = map(sum, zip(*counts, strict=True))
        self.queries += queries
        self._failures = 0
        self.audit.check(table.records, partial, given, self._hints, self._marks, queries)
        first_part = True
        while self._marked.any():
            count = _gather(partial, given, *marks, self._places, self._keys)
            places, keys = self._places[:count], self._keys[:count]
            hints = self._hints[places[:, 0], places[:, 1]]
            if not first_part:
                hints[:] = -1  # the table has changed since they were found
            values = table.resolve(keys, hints, self._solve, self._renumber)
            unclosed += _scatter(cells, partial, given, self._hints, places, hints, values)
            first_part = False
        return unclosed, self._failures

    def warm_up(self) -> None:
        """Run the kernels that the first steps may not need, on nothing."""
        Table(1, 1, 0, 10_000).adopt(np.zeros((0, 1)))

    def saved(self) -> dict[str, np.ndarray]:
        """What a checkpoint must hold."""
        own = {"hints": self._hints, "queries": self.queries, "audit": self.audit.tally}
        return {**own, **self.table.saved()}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """Go back to what was `saved`."""
        self.table.restore(saved)
        self._hints[:], self.queries[:] = saved["hints"], saved["queries"]
        self.audit.tally[:] = saved["audit"]

    def adopt(self, rows: np.ndarray) -> None:
        """Start again from another run's records."""
        self.table.adopt(rows)
        self._hints[:] = -1

    def _scratch_of(self, thread: int) -> tuple[Bench, np.ndarray]:
        if thread not in self._scratch:
            n, q = self.table.n, self.table.q
            self._scratch[thread] = new_bench(n, q), np.zeros((2, BRANCHES))
        return self._scratch[thread]

    def _solve(self, misses: Misses, count: int) -> None:
        def arguments(thread: int) -> tuple:
            flasher, bench = self._flashers[thread], self._scratch_of(thread)[0]
            return flasher, self._allowed, bench, self.table.records.rows, misses

        self._failures += sum(in_parts(solve_misses, arguments, count, _FLASHES_PER_PART))

    def _renumber(self, numbers: np.ndarray) -> None:
        for row in self._hints:
            row[:] = numbers[row]


@device
def _try_hints(rows: np.ndarray, key: np.ndarray, n: int, q: int, hints: tuple) -> int:
    """The first of these records that covers the key, or -1."""
    tried = before = -1
    for hint in hints:
        if hint >= 0 and hint != tried and hint != before:
            if covers(rows[hint], key, n, q):
                return hint
            tried, before = hint, tried
    return -1


@kernel
def _retrieve(
    inputs: tuple[int, ...],
    outputs: tuple[int, ...],
    records: Records,
    cells: Cells,
    partial: np.ndarray,
    given: np.ndarray,
    active: np.ndarray,
    hints: np.ndarray,
    old_hints: np.ndarray,
    marks: np.ndarray,
    marked: np.ndarray,
    passed: np.ndarray,
    bottom: int,
    top: int,
) -> tuple[int, int]:
    """Returns the number of queries, and of cells that no fluid can have.

    Only the lengths of `inputs` and `outputs` matter: as those of tuples they are constants to the
    compiler, which then unrolls every small loop.
    """
    n, q, rows = len(inputs), len(outputs), records.rows
    key, out, queries, unclosed = stack_array(inputs), stack_array(outputs), 0, 0
    count, clock, (height, width) = records.state[0], records.state[1], given.shape
    for j in range(cells.ghosts_y + bottom, cells.ghosts_y + top):
        for i in range(width):
            hints[j, i] = old_hints[j, i]
        below, above, left = max(j - 1, 0), min(j + 1, height - 1), np.int32(-1)
        audited = first_audited(clock, j)
        for i in range(cells.ghosts_x, width - cells.ghosts_x):
            if (active.size and not active[j, i]) or unchanged(
                cells.last, partial, given, j, i, n - 1
            ):
                continue
            if not (
                make_key(partial, given, j, i, key, n) and (cells.given_energy or key[n - 2] > 0)
            ):
                cells.failed[j, i] = True
                unclosed += 1
                continue
            queries += 1
            own, right = old_hints[j, i], old_hints[j, min(i + 1, width - 1)]
            near = (
                own,
                left,
                old_hints[j, max(i - 1, 0)],
                right,
                old_hints[below, i],
                old_hints[above, i],
            )
            record = _try_hints(rows, key, n, q, near)
            found = record >= 0
            if count and not found:
                record, found = search(rows, records.nodes, key, n, q, own, passed)
            hints[j, i] = left = np.int32(record)
            if found:
                if records.used[record] != clock:
                    records.used[record] = clock
                estimate(rows[record], key, n, q, out)
                store(cells, out, q, given[j, i], j, i)
                remember(cells.last, partial, given, j, i, n - 1)
                if i & (ONE_IN - 1) == audited:
                    marks[j, i] = AUDITED
            else:
                marks[j, i] = _MISSED
                marked[j] += 1
    return queries, unclosed


@kernel
def _gather(
    partial: np.ndarray,
    given: np.ndarray,
    marks: np.ndarray,
    marked: np.ndarray,
    places: np.ndarray,
    keys: np.ndarray,
) -> int:
    """List the missed cells, as many as there is room for, and take their marks off."""
    count = 0
    for j in range(len(marks)):
        for i in range(marks.shape[1]):
            if not marked[j]:
                break
            if marks[j, i] == _MISSED:
                marks[j, i], places[count, 0], places[count, 1] = 0, j, i
                marked[j] -= 1
                make_key(partial, given, j, i, keys[count], keys.shape[1])
                count += 1
                if count == len(places):
                    return count
    return count


@kernel
def _scatter(
    cells: Cells,
    partial: np.ndarray,
    given: np.ndarray,
    cell_hints: np.ndarray,
    places: np.ndarray,
    hints: np.ndarray,
    values: np.ndarray,
) -> int:
    """Give the missed cells their answers. Returns how many have none."""
    unclosed = 0
    for at in range(len(places)):
        j, i = places[at, 0], places[at, 1]
        cell_hints[j, i] = hints[at]
        if np.isnan(values[at, 0]):
            cells.failed[j, i] = True
            unclosed += 1
        else:
            store(cells, values[at], values.shape[1], given[j, i], j, i)
            remember(cells.last, partial, given, j, i, len(partial))
    return unclosed
