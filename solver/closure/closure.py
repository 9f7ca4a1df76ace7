"""The closure: from what each cell holds to the rest of its state."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from vleflow._errors import InputError
from vleflow._jit.tape.operations import Kept, aside, leave, now, rejoining
from vleflow.isat.record import KEY
from vleflow.solver.closure.cell_flash import FlasherPool
from vleflow.solver.closure.cells import DONE, FAILED, Answers, Cells, Inputs
from vleflow.solver.closure.datum import energy_datum
from vleflow.solver.closure.direct import DirectClosure
from vleflow.solver.closure.gradients import by_differences
from vleflow.solver.closure.ideal import IdealGasClosure
from vleflow.solver.closure.key import key_length
from vleflow.solver.closure.outputs import HOT_END, MAIN_Y, output_count, slot_at
from vleflow.solver.closure.table.method import TableClosure
from vleflow.solver.closure.table.tolerances import Tolerances
from vleflow.solver.mesh.planes import new_planes
from vleflow.solver.problem.methods import BY_ENERGY, BY_ENTHALPY, BY_PRESSURE, ENERGY_SCHEMES
from vleflow.solver.problem.parts import IsatSettings
from vleflow.thermo.parameters.identity import as_keys, without_datum
from vleflow.thermo.parameters.limits import MAX_PHASES

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

# The version of the records' and seeds' layout in checkpoints and saved tables. Whoever changes
# that layout raises this. The records of an older one are made again, at their own keys.
_LAYOUT = 4
_QUERY_NAMES = {BY_PRESSURE: "from p", BY_ENERGY: "from e", BY_ENTHALPY: "from h"}
# What a table's purpose says of its further outputs, by the case's `transport`.
_EXTRAS = {
    "auto": "with transport",
    "chung": "with Chung's transport",
    "constant values": "with partial properties",
}
_NO_FAILURES = np.zeros(0, np.intp)


def _most_listed(definition: "FluidDefinition") -> int:
    """Count the phases that a cell may list."""
    if definition.solids:
        return MAX_PHASES
    return min(definition.max_phases, len(definition.species) + 1)


class Closure:
    """Answers one kind of `query` for any number of sets of `Cells`, through one table.

    `partials` adds cv and the partial properties to the outputs, and a model of `transport`
    those and its own. For a flow that `diffuses`, the diffusivities have the thermodynamic factor,
    and a list of the phases follows. `allowed` takes the place of the tolerances in `isat`. With
    the species' `parachors`, the outputs include the superheated liquid.
    """

    flash_failures, seconds = Kept(int), Kept(float)

    def __init__(
        self,
        definition: "FluidDefinition",
        isat: IsatSettings,
        query: int,
        partials: bool = False,
        transport: str | None = None,
        allowed: Tolerances | None = None,
        diffuses: bool = False,
        parachors: Sequence[tuple[np.ndarray, np.ndarray]] = (),
    ) -> None:
        self.parachors, superheats = parachors, bool(parachors)
        self.query, self.datum = query, energy_datum(definition)
        species = len(self.datum)
        self._phases_at = output_count(species, partials or diffuses or superheats, bool(transport))
        self._hot_at = self._phases_at * superheats
        self._phases_at += HOT_END * superheats
        splits = diffuses and definition.max_phases > 1 and not definition.equation.ideal
        slots = _most_listed(definition) * splits
        self._phases_at += (MAIN_Y + species) * splits
        self._outputs = q = self._phases_at + (slot_at(species, slots) if slots else 0)
        self._new_flashers = partial(
            FlasherPool, definition, transport=transport, diffuses=diffuses, parachors=parachors
        )
        self._cells: list[Cells] = []
        self._memories: dict[str, np.ndarray] = {}
        self._table: TableClosure | None = None
        self._method: IdealGasClosure | DirectClosure | TableClosure
        tolerance = {name: float(value) for name, value in asdict(isat.tolerance).items()}
        if definition.equation.ideal and not transport and allowed is None:
            self._method = IdealGasClosure(definition)
        elif isat.enabled:
            flashers = self._new_flashers(query)
            sizes = key_length(species), q, self._phases_at
            self._table = TableClosure(
                flashers, *sizes, allowed or Tolerances(**tolerance), isat.max_memory
            )
            self._method = self._table
        else:
            self._method = DirectClosure(self._new_flashers(query))
        self.band = self._table.band if self._table else 0.0  # as in `next_pressure`
        # A table's ellipsoids hold only for the query and the tolerances that they were grown for.
        self._purpose: dict[str, Any] = {
            "fluid": definition.identity(),
            "closure": _QUERY_NAMES[query]
            + (f", {_EXTRAS[transport or 'constant values']}" if partials or transport else ""),
            "tolerance": (allowed or Tolerances(**tolerance)).stated(),
            "diffuses": diffuses,
            "superheats": superheats,
        }

    def new_cells(self, shape: tuple[int, int], ghosts: tuple[int, int] = (0, 0)) -> Cells:
        """Make the outputs for arrays of `shape` (J, I), which includes the `ghosts` (y, x)."""
        values, marks = new_planes(self._outputs, shape), np.zeros(shape, np.uint8)
        wanted, (y, x) = np.ones_like(marks), map(int, ghosts)
        answers = Answers(values, marks, y, x, self.query, self._hot_at, self._phases_at, wanted)
        self._cells.append(Cells(answers, len(self.datum), self._method.new_starts(shape)))
        return self._cells[-1]

    def new_memory(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        """Make zeros, for the starts of others' flashes. A checkpoint keeps them."""
        self._memories[name] = np.zeros(shape)
        return self._memories[name]

    def release(self, cells: Cells) -> None:
        """Forget cells that will not be closed again."""
        self._cells.remove(cells)
        if self._table is not None:
            self._table.release(cells)

    @rejoining
    def close(self, cells: Cells, inputs: Inputs) -> np.ndarray:
        """Close the cells marked DUE. Returns the places of failed ones, which do not change."""
        start, failed = now(), _NO_FAILURES
        unclosed, failures = aside(self._method.close, cells, inputs)
        self.flash_failures += failures
        if unclosed:
            leave()
            failed = np.flatnonzero(cells.marks == FAILED)
            cells.marks[:] = DONE
        self.seconds += now() - start
        return failed

    def gradients(self, cells: Cells, inputs: Inputs) -> np.ndarray:
        """Return those of the closed interior cells' outputs, as (cell, key, output).

        Whatever the query, the key and the conjugate are those of one BY_ENTHALPY.
        """
        (height, width), y, x = cells.marks.shape, cells.answers.ghosts_y, cells.answers.ghosts_x
        places = (np.arange(y, height - y)[:, None] * width + np.arange(x, width - x)).ravel()
        if self._table is None or self.query != BY_ENTHALPY:
            return by_differences(self._untabulated, cells, inputs, places)
        slopes = self._table.gradients(cells, inputs, places)
        if (odd := np.isnan(slopes[:, 0, 0])).any():
            slopes[odd] = by_differences(self._untabulated, cells, inputs, places[odd])
        return slopes

    def hints(self, cells: Cells) -> np.ndarray | None:
        """Return the record that answered each cell last, or -1, if there is a table."""
        return None if self._table is None else cells.starts[0]

    def warm_up(self) -> None:
        """Compile, or load from the cache, what the first `close` may not have needed."""
        if self._table is not None:
            self._table.warm_up(self._cells[0].answers)

    def warm_up_table(self, cells: Cells, inputs: Inputs) -> None:
        """Compile all of the table that needs no flash. This spoils the cells and the table."""
        if self._table is not None:
            self._table.warm_up_without_flash(cells, inputs)

    def statistics(self) -> dict[str, Any]:
        """Return the table's counts and its audit, for the summary."""
        if self._table is None:
            names = ("queries", "retrieves", "grows", "adds", "evicted", "records", "bytes")
            return {**dict.fromkeys(names, 0), "audit": {}}
        own = self._table
        counts = {"queries": own.queries, "retrieves": own.retrieves, **own.table.counts()}
        return {**counts, "audit": own.audit.report()}

    def checkpoint(self) -> dict[str, np.ndarray]:
        """Return all that a later run needs to go on with the same bits."""
        saved = {"layout": np.array(_LAYOUT), "flash_failures": np.array(self.flash_failures)}
        if (own := self._table) is not None:
            counts = np.array([own.queries, own.retrieves])
            saved |= {"queries": counts, "audit": own.audit.tally, **own.table.saved()}
        return saved | self._cell_arrays()

    def can_restore(self, saved: Mapping[str, np.ndarray]) -> bool:
        """Say whether a `checkpoint` is one of this closure's, in this layout or before."""
        layout = int(saved.get("layout", _LAYOUT + 1))
        if layout != _LAYOUT:
            return layout < _LAYOUT
        own = self._cell_arrays().items()
        return all(
            saved[name].shape == array.shape if name in saved else name.startswith("work")
            for name, array in own
        )

    def restore(self, saved: Mapping[str, np.ndarray]) -> bool:
        """Go back to a `checkpoint`. False if its layout is older: then close the cells again."""
        current = int(saved["layout"]) == _LAYOUT
        self.flash_failures = int(saved["flash_failures"])
        if (own := self._table) is not None:
            own.audit.restore(saved["audit"])
            if current:
                own.table.restore(saved)
                own.queries, own.retrieves = saved["queries"].tolist()
            else:
                own.rebuild(self._keys(saved["rows"]))
                own.table.restore_counts(saved)
                own.queries = int(saved["queries"][0])
                own.retrieves = own.queries - own.table.solves
        for name, array in self._cell_arrays().items() if current else ():
            array[...] = saved.get(name, 0)
        return current

    def export_table(self) -> dict[str, np.ndarray]:
        """Return the table, for another run."""
        return {
            "layout": np.array(_LAYOUT),
            "purpose": np.frombuffer(json.dumps(self._purpose).encode(), np.uint8),
            "rows": self._own_table().table.saved()["rows"],
        }

    def import_table(self, saved: Mapping[str, np.ndarray]) -> None:
        """Start from another run's table."""
        table, layout = self._own_table(), int(saved["layout"])
        if layout > _LAYOUT:
            raise InputError(f"it has layout {layout}, from a later vleflow than this one")
        theirs = json.loads(saved["purpose"].tobytes())
        if differences := list(self._differences(theirs)):
            raise InputError(f"the table was made for {'; and '.join(differences)}")
        # Of a record's outputs, only the partial enthalpies depend on the datum.
        partials = self._outputs > output_count(len(self.datum), False, False)
        moved = partials and theirs["fluid"] != self._purpose["fluid"]
        moved |= theirs["fluid"].get("solid_phases") != self._purpose["fluid"].get("solid_phases")
        same = all(theirs.get(key) == self._purpose[key] for key in ("diffuses", "superheats"))
        if layout == _LAYOUT and same and not moved:
            table.adopt(saved["rows"])
        else:
            table.rebuild(self._keys(saved["rows"]))

    def _differences(self, theirs: Mapping[str, Any]) -> Iterator[str]:
        """Say what another table was made for, and the keys that a case needs to load it."""
        own = self._purpose
        free = {"solid_phases": None}  # with other solids, the records are made again
        if without_datum(theirs["fluid"] | free) != without_datum(own["fluid"] | free):
            yield f"another fluid: write `fluid: {as_keys(theirs['fluid'])}`"
        if (closure := theirs["closure"]) != own["closure"]:
            query, _, extras = closure.partition(", ")
            scheme = next(n for n, s in ENERGY_SCHEMES.items() if _QUERY_NAMES[s.query] == query)
            transport = next((key for key, words in _EXTRAS.items() if words == extras), "none")
            yield (
                f"the closure {closure}, not {own['closure']}: "
                f"write `numerics.energy: {scheme}` and `transport: {transport}`"
                + ", or that under `pipe` if only its wall took it"
                * (transport == "chung")
            )
        if theirs["tolerance"] != own["tolerance"]:
            wanted = json.dumps(theirs["tolerance"]).replace('"', "")
            yield f"another tolerance: write `isat.tolerance: {wanted}`"

    @cached_property
    def _untabulated(self) -> IdealGasClosure | DirectClosure:
        if isinstance(self._method, IdealGasClosure):
            return self._method
        return DirectClosure(self._new_flashers(BY_ENTHALPY))

    def _keys(self, rows: np.ndarray) -> np.ndarray:
        return rows[:, KEY : KEY + key_length(len(self.datum))].copy()

    def _cell_arrays(self) -> dict[str, np.ndarray]:
        return self._memories | {
            f"{name}_{number}": array
            for number, cells in enumerate(self._cells)
            for name, array in (("values", cells.answers.values), ("starts", cells.starts))
            + (("work", cells.work),) * bool(cells.work.size)
        }

    def _own_table(self) -> TableClosure:
        if self._table is None:
            raise InputError("this run has no table: ISAT is off, or the gas is ideal")
        return self._table
