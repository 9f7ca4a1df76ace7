"""The closure: from each cell's partial densities and p (or e) to the rest of its state.

This and its `closure_*` parts are the only place where the table meets the thermodynamics.
"""

import json
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from vleflow._errors import InputError
from vleflow.solver.closure import cells as planes
from vleflow.solver.closure.cell_flash import FlasherPool
from vleflow.solver.closure.cells import Cells, plane_count
from vleflow.solver.closure.direct import DirectClosure
from vleflow.solver.closure.ideal import IdealGasClosure
from vleflow.solver.closure.table import TableClosure
from vleflow.solver.problem.parts import IsatSettings
from vleflow.thermo.equations.split import seed_length
from vleflow.thermo.models.contract import build_model

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

# The version of the records' and seeds' layout in checkpoints and saved tables. Whoever changes
# that layout raises this, and converts the older one on reading.
_LAYOUT = 1
_SAVED_CELLS = ("values", "phases", "last")
_RANGE_CHECK_EVERY = 32  # calls; a warning need not cost a pass over the grid in every step
_ALL_CELLS = np.zeros((0, 0), dtype=bool)
_NO_FAILURES = np.zeros((0, 2), dtype=np.intp)


class Closure:
    """Closes the interior of arrays of `shape` (J, I), which includes the `ghosts` (y, x).

    The outputs are attributes: arrays in SI units that keep their identity. `swelling` is rho c^2
    times a species' partial specific volume.
    """

    def __init__(
        self,
        definition: "FluidDefinition",
        isat: IsatSettings,
        shape: tuple[int, int],
        ghosts: tuple[int, int],
        given: Literal["p", "e"] = "p",
        partials: bool = False,
        transport: bool = False,
    ) -> None:
        n = len(definition.species)
        values = np.zeros((plane_count(n, partials, transport), *shape))
        self.phases = np.zeros(shape, np.int8)
        last, failed = np.full((n + 1, *shape), np.nan), np.zeros(shape, bool)
        ghosts_y, ghosts_x = map(int, ghosts)
        self._cells = Cells(values, self.phases, last, failed, ghosts_y, ghosts_x, given == "e")
        self.T, self.p = values[planes.TEMPERATURE], values[planes.PRESSURE]
        self.e, self.c = values[planes.ENERGY], values[planes.SOUND_SPEED]
        self.G, self.beta = values[planes.GRUENEISEN], values[planes.BETA]
        self.liquid_mass_fraction = values[planes.LIQUID_MASS]
        self.liquid_volume_fraction = values[planes.LIQUID_VOLUME]
        by_species = values[planes.PARTIAL_ENTHALPY :]
        if partials or transport:
            self.cv = values[planes.CV]
            self.partial_enthalpy, self.swelling = by_species[:n], by_species[n : 2 * n]
        if transport:
            self.viscosity, self.conductivity = by_species[2 * n], by_species[2 * n + 1]
            self.diffusivity = by_species[2 * n + 2 :]
        self.flash_failures = 0
        self.seconds = 0.0
        self._definition, self._table, self._calls = definition, None, 0
        self._method: IdealGasClosure | DirectClosure | TableClosure
        if definition.equation.ideal and not transport:
            self._method = IdealGasClosure(definition, self._cells)
        else:
            model = build_model(definition)
            flashers = FlasherPool(definition, model, given == "e", transport)
            seed = seed_length(n if model.basis is None else len(model.basis))
            if isat.enabled:
                self._method = self._table = TableClosure(self._cells, flashers, seed, isat)
            else:
                self._method = DirectClosure(self._cells, flashers, seed)
        # A table's ellipsoids hold only for the query and the tolerances that they were grown for.
        self._purpose = {
            "fluid": definition.identity(),
            "closure": f"from {given}"
            + ", with Chung's transport" * transport
            + ", with partial properties" * (partials and not transport),
            "tolerance": asdict(isat.tolerance),
        }

    def close(
        self, partial_density: np.ndarray, given: np.ndarray, active: np.ndarray | None = None
    ) -> np.ndarray:
        """Close the cells that changed. Returns (j, i) of those that failed and keep old values."""
        start = time.perf_counter()
        failed = _NO_FAILURES
        active = _ALL_CELLS if active is None else active
        unclosed, failures = self._method.close(partial_density, given, active)
        self.flash_failures += failures
        if unclosed:
            failed = np.argwhere(self._cells.failed)
            self._cells.failed[:] = False
        if self._calls % _RANGE_CHECK_EVERY == 0:
            self._check_range(partial_density)
        self._calls += 1
        self.seconds += time.perf_counter() - start
        return failed

    def warm_up(self) -> None:
        """Compile, or load from the cache, what the first `close` may not have needed."""
        if self._table is not None:
            self._table.warm_up()

    def statistics(self) -> dict[str, Any]:
        """The table's counts and its audit, for the summary."""
        if self._table is None:
            names = ("queries", "retrieves", "grows", "adds", "evicted", "records", "bytes")
            return {**dict.fromkeys(names, 0), "audit": {}}
        queries, counts = int(self._table.queries[0]), self._table.table.counts()
        retrieves = queries - counts.pop("solves")
        return {
            "queries": queries,
            "retrieves": retrieves,
            **counts,
            "audit": self._table.audit.report(),
        }

    def checkpoint(self) -> dict[str, np.ndarray]:
        """All that a later run needs to go on with the same bits."""
        cells = self._cells
        return {
            "layout": np.array(_LAYOUT),
            "flash_failures": np.array(self.flash_failures),
            **{name: getattr(cells, name) for name in _SAVED_CELLS},
            **self._method.saved(),
        }

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """Go back to a `checkpoint`."""
        _check_layout(saved)
        for name in _SAVED_CELLS:
            getattr(self._cells, name)[...] = saved[name]
        self.flash_failures = int(saved["flash_failures"])
        self._method.restore(saved)

    def export_table(self) -> dict[str, np.ndarray]:
        """The table, for another run."""
        return {
            "layout": np.array(_LAYOUT),
            "purpose": np.frombuffer(json.dumps(self._purpose).encode(), np.uint8),
            "rows": self._own_table().table.saved()["rows"],
        }

    def import_table(self, saved: dict[str, np.ndarray]) -> None:
        """Start from another run's table."""
        table = self._own_table()
        _check_layout(saved)
        theirs = json.loads(saved["purpose"].tobytes())
        differences = [
            "another fluid" if key == "fluid" else f"the {key} {theirs[key]}, not {own}"
            for key, own in self._purpose.items()
            if theirs[key] != own
        ]
        if differences:
            raise InputError(f"the table was made for {'; and '.join(differences)}")
        table.adopt(saved["rows"])

    @staticmethod
    def bytes_per_cell(species: int, isat_enabled: bool, partials: bool, transport: bool) -> int:
        """The memory of the closure's arrays, besides the table."""
        own = 9 if isat_enabled else 8 * seed_length(species)
        return 8 * (plane_count(species, partials, transport) + species + 1) + 2 + own

    def _own_table(self) -> TableClosure:
        if self._table is None:
            raise InputError("this run has no table: ISAT is off, or the gas is ideal")
        return self._table

    def _check_range(self, partial_density: np.ndarray) -> None:
        cells = self._cells
        height, width = cells.phases.shape
        inside = np.s_[
            ..., cells.ghosts_y : height - cells.ghosts_y, cells.ghosts_x : width - cells.ghosts_x
        ]
        T, present = self.T[inside], partial_density[inside].max(axis=(1, 2)) > 0
        if T.min() > 0:
            self._definition.warn_outside_range(T.min(), T.max(), self.p[inside].max(), present)


def _check_layout(saved: dict[str, np.ndarray]) -> None:
    if int(saved["layout"]) != _LAYOUT:
        raise InputError(
            f"it has layout {int(saved['layout'])}, from a later vleflow than this one"
        )
