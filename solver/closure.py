"""The closure: from each cell's partial densities and p (or e) to the rest of its state.

This and its `closure_*` parts are the only place where the table meets the thermodynamics.
"""

import time
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from vleflow._errors import InputError
from vleflow.solver import closure_cells as planes
from vleflow.solver.closure_cells import Cells, plane_count
from vleflow.solver.closure_ideal import IdealGasClosure
from vleflow.solver.settings import IsatSettings

if TYPE_CHECKING:
    from vleflow.thermo.definition import FluidDefinition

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
        self._cells = Cells(values, self.phases, last, failed, *map(int, ghosts), given == "e")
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
        self._method = IdealGasClosure(definition, self._cells)

    def close(
        self, partial_density: np.ndarray, given: np.ndarray, active: np.ndarray | None = None
    ) -> np.ndarray:
        """Close the cells that changed. Returns (j, i) of those that failed and keep old values."""
        start = time.perf_counter()
        failed = _NO_FAILURES
        if self._method.close(partial_density, given, _ALL_CELLS if active is None else active):
            failed = np.argwhere(self._cells.failed)
            self._cells.failed[:] = False
        self.seconds += time.perf_counter() - start
        return failed

    def warm_up(self) -> None:
        """Compile the kernels, or load them from the cache."""
        self._method.warm_up()

    def statistics(self) -> dict[str, Any]:
        """The table's counts and its audit, for the summary."""
        names = ("queries", "retrieves", "grows", "adds", "records", "bytes")
        return {**dict.fromkeys(names, 0), "audit": {}}

    def checkpoint(self) -> dict[str, np.ndarray]:
        """All that a later run needs to go on with the same bits."""
        cells = self._cells
        return {"values": cells.values, "phases": cells.phases, "last": cells.last}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """Go back to a `checkpoint`."""
        for name, array in self.checkpoint().items():
            array[...] = saved[name]

    def export_table(self) -> dict[str, np.ndarray]:
        """The table, for another run."""
        raise InputError("this run has no table")

    def import_table(self, saved: dict[str, np.ndarray]) -> None:
        """Start from another run's table."""
        raise InputError("this run has no table")

    @staticmethod
    def bytes_per_cell(species: int, isat_enabled: bool, partials: bool, transport: bool) -> int:
        """The memory of the closure's arrays, besides the table."""
        return 8 * (plane_count(species, partials, transport) + species + 1) + 6
