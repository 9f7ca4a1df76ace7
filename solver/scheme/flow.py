"""One rank's arrays, and the kernels that work on them. It knows no other rank."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.closure.cells import Cells, Inputs
from vleflow.solver.closure.outputs import CONJUGATE, cv_at
from vleflow.solver.mesh.blocks import Blocks
from vleflow.solver.mesh.layout import (
    FIXED_ROWS,
    FROZEN_PLANES,
    GRUENEISEN_TREND,
    LANES,
    MEDIUM_PLANES,
    SPECIES,
    STIFFNESS_TREND,
    TEMPERATURE_TREND,
    C,
    Layout,
    P,
    U,
    V,
)
from vleflow.solver.problem.methods import BY_ENTHALPY, BY_PRESSURE
from vleflow.solver.problem.parts import ConstantTransport
from vleflow.solver.problem.settings import Settings
from vleflow.solver.scheme.diffusion import Transport
from vleflow.solver.scheme.due import mark_changed
from vleflow.solver.scheme.energy.pressure_bounds import bound_pressure
from vleflow.solver.scheme.freeze import MASSES, Closed, freeze
from vleflow.solver.scheme.reflux import Junctions, reflux
from vleflow.solver.scheme.sweep import LEAST_ROWS, Arrays, Solids, sweep, workspace
from vleflow.solver.scheme.update import Stage
from vleflow.solver.stepping.choices import scalar_planes, source_terms

if TYPE_CHECKING:
    from vleflow.solver.solids.bodies import Bodies

_CELLS_PER_PART = 512  # the fewest that are worth handing to another thread
_NO_PLANES = np.zeros((1, 0, 0))


class Flow:
    """`state` is the flow at the start of a step. `trial` is its end, until that is accepted.

    `cells` holds the closure's outputs for whichever of the two it has closed last.
    """

    def __init__(
        self,
        settings: Settings,
        blocks: Blocks,
        layout: Layout,
        cells: Cells,
        datum: np.ndarray,
        bodies: "Bodies | None",
        junctions: Junctions,
        kernels: Shortcuts,
    ) -> None:
        self.bodies, solids = bodies, bodies.for_sweep if bodies else Solids()
        self.wet: Any = bodies.wet if bodies else True  # the interior's cells that hold fluid
        self.blocks, self.layout, self.cells, self.datum = blocks, layout, cells, datum
        self.scalars = scalar_planes(settings)
        self.state, self.trial, self._spare = (
            _with_slack((SPECIES + layout.carried, *blocks.shape)) for _ in range(3)
        )
        self.frozen = np.zeros((FROZEN_PLANES, *blocks.shape))
        self.transport = _transport(settings, cells, datum)
        self.junctions, faces = junctions, blocks.faces + junctions.more_edges
        self.edges = np.zeros(
            (1 + (self.transport is not None), faces, FIXED_ROWS + layout.carried)
        )
        has_open_sides = blocks.table["open_sides"].any()
        self.imposed = np.full((blocks.faces * has_open_sides, self.edges.shape[2]), np.nan)
        sources = source_terms(settings, blocks.cells)
        self.supplied = np.zeros(blocks.segments * bool(len(sources[0])))
        self._arrays = Arrays(
            blocks.rows,
            blocks.levels.x_metrics,
            blocks.levels.y_metrics,
            self.frozen,
            self.edges[0],
            self.edges[-1],
            self.imposed,
            *sources,
            self.supplied,
            solids,
        )
        self.source_parameters = sources[1]
        self._closed = Closed(
            cells.conjugate,
            cells.c,
            cells.G,
            cells.liquid_Y,
            cells.answers.values[CONJUGATE : cv_at(layout.species)],
        )
        self.sums = np.zeros((blocks.row_count, MASSES + 2 * layout.species))
        self._kernels, self._row_parts = kernels, blocks.rows_in_parts_of(_CELLS_PER_PART)
        self._workspaces: list[np.ndarray] = []

    def begin_step(self) -> None:
        """Forget what an earlier step, or try, took through the edges and from the sources."""
        self.edges.fill(0.0)
        self.supplied.fill(0.0)
        if self.bodies:
            self.bodies.begin_step()

    def stage(self, stage: Stage, last: np.ndarray, rough: np.ndarray | None) -> int:
        """Take a stage from `last` to a new `trial`. Returns the number of unphysical cells."""
        self.trial, self._spare = self._spare, self.trial
        marks = _NO_PLANES if rough is None else rough
        data = (self.layout, stage, self._arrays, self.transport, self.state, last, self.trial)
        strips = (self.blocks.strips, 1 if self.blocks.is_thin else LEAST_ROWS)
        return sum(
            self._kernels.in_parts(sweep, lambda at: (*data, marks, self._scratch(at)), *strips)
        )

    def reflux(self, stage: Stage, last: np.ndarray) -> int:
        """Finish the stage where levels meet, once the `junctions` are exchanged. Counts alike."""
        table, groups = self.junctions.table, self.junctions.groups
        data = (self.layout, stage, self._arrays, self.transport, table, groups, last, self.trial)
        parts = (len(groups) - 1, 1 + _CELLS_PER_PART * len(groups) // (len(table) + 1))
        return sum(self._kernels.in_parts(reflux, lambda at: (*data, self._scratch(at)), *parts))

    def unphysical(self) -> np.ndarray:
        """The places in a plane of the cells that the last stage has counted."""
        places = self.blocks.places()
        return places[np.isnan(self.trial[C].ravel()[places])]

    def mark_changed(self) -> None:
        """Mark the cells in which the trial and the state differ, for the closure."""
        data = (self.layout, self.blocks.rows, self.state, self.trial, self.cells.marks)
        self._by_rows(mark_changed, lambda thread: (*data, self._scratch(thread)))

    def inputs(self, state: np.ndarray, dt: float | None = None) -> Inputs:
        """What the closure is to close. Only after a step of `dt` may it move the pressure."""
        lowest = highest = state[P]
        if dt is not None and self.layout.query == BY_ENTHALPY:
            lowest, highest = self._bound_pressure(self.cells.conjugate, dt)
        return Inputs(
            self.partial_densities(state), state[P], state[self.layout.energy], lowest, highest
        )

    def false_waves(self, dt: float) -> np.ndarray:
        """How far the closed trial's p lies, relatively, beyond what waves alone would give it."""
        volume, inside = self._spare[2], self.blocks.interior
        volume[inside] = 1 / self.density()
        (lowest, highest), p = (
            self._bound_pressure(volume, dt)[inside],
            self.cells.conjugate[inside],
        )
        return self.wet * np.maximum(lowest - p, p - highest) / self.pressure()

    def accept(self) -> None:
        """Make the closed `trial` the state."""
        self.state, self.trial = self.trial, self.state

    def freeze(self, trends: bool) -> None:
        """Make the closed `state`'s frozen model, and the `sums` over each of its rows."""
        data = (self.layout, self._arrays, self._closed, self.transport, self.state, trends)
        self._by_rows(freeze, lambda thread: (*data, self.sums, self._scratch(thread)))

    def trends(self) -> list[np.ndarray]:
        """The planes of the last step's changes: of G, of K, and with transport of T."""
        of_medium = [self.transport.medium[TEMPERATURE_TREND]] if self.transport else []
        return [self.frozen[GRUENEISEN_TREND], self.frozen[STIFFNESS_TREND], *of_medium]

    def partial_densities(self, state: np.ndarray) -> np.ndarray:
        """The planes rho Y of a state."""
        return state[SPECIES : SPECIES + self.layout.species]

    def density(self) -> np.ndarray:
        """This and the next five are the closed state's interior, in SI units."""
        return self.partial_densities(self.state)[self.blocks.interior].sum(axis=0)

    def velocity(self) -> np.ndarray:
        """Along x and y."""
        return self.state[U : V + 1][self.blocks.interior]

    def pressure(self) -> np.ndarray:
        """Perhaps a view."""
        return self.state[P][self.blocks.interior]

    def mass_fractions(self) -> np.ndarray:
        """By species. To take no memory they borrow room that the next step overwrites."""
        partial, room = (
            self.partial_densities(each)[self.blocks.interior] for each in (self.state, self._spare)
        )
        return np.divide(partial, self.density(), out=room)

    def internal_energy(self) -> np.ndarray:
        """Per mass, and with the datum."""
        state, rho = self.state[self.blocks.interior], self.density()
        e = np.einsum("k,kji->ji", self.datum, self.partial_densities(state))
        if self.layout.query == BY_PRESSURE:
            return e / rho + self.cells.conjugate[self.blocks.interior]
        return (e + state[self.layout.energy]) / rho

    def unmixed(self) -> np.ndarray:
        """The density of a cell's equilibrium over its own, less 1."""
        if self.layout.query != BY_ENTHALPY:
            return np.zeros(self.blocks.inner_shape)
        return 1 / (self.cells.conjugate[self.blocks.interior] * self.density()) - 1

    def false_energy(self) -> np.ndarray:
        """What double flux has added to each cell's energy, beyond what fluxes brought, in J/kg."""
        brought = self.state[self.layout.energy][self.blocks.interior]
        return self.cells.conjugate[self.blocks.interior] - brought / self.density()

    def _bound_pressure(self, volume: np.ndarray, dt: float) -> np.ndarray:
        """The trial's lowest and highest pressure, in room that is free after the stages."""
        bounds = self._spare[:2]
        medium = _NO_PLANES if self.transport is None else self.transport.medium
        data = (self.layout, self._arrays, medium, volume, self.state, self.trial, dt, *bounds)
        self._by_rows(bound_pressure, lambda thread: (*data, self._scratch(thread)))
        return bounds

    def _by_rows(self, kernel: Callable[..., Any], arguments: Callable[[int], tuple]) -> list[Any]:
        return self._kernels.in_parts(kernel, arguments, *self._row_parts)

    def _scratch(self, thread: int) -> np.ndarray:
        while len(self._workspaces) <= thread:
            self._workspaces.append(workspace(self.layout))
        return self._workspaces[thread]


def _with_slack(shape: tuple[int, ...]) -> np.ndarray:
    """Zeros, and room after them: kernels read `whole_vectors`, also at the end of the last row."""
    return np.zeros(math.prod(shape) + LANES)[:-LANES].reshape(shape)


def _transport(settings: Settings, cells: Cells, datum: np.ndarray) -> Transport | None:
    given, shape = settings.transport, cells.T.shape
    if given is None:
        return None
    if isinstance(given, ConstantTransport):
        viscosity = np.full(shape, given.viscosity, float)
        conductivity = np.full(shape, given.conductivity, float)
        diffusivity = np.full((len(datum), *shape), given.diffusivity, float)
    else:
        viscosity, conductivity, diffusivity = (
            cells.viscosity,
            cells.conductivity,
            cells.diffusivity,
        )
    return Transport(
        medium=np.zeros((MEDIUM_PLANES, *shape)),
        T=cells.T,
        cv=cells.cv,
        grueneisen=cells.G,
        viscosity=viscosity,
        conductivity=conductivity,
        enthalpy=cells.partial_enthalpy,
        swelling=cells.swelling,
        diffusivity=diffusivity,
        datum=datum,
    )
