"""One rank's arrays, and the operations on them of which a time step is made."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vleflow._jit.threads import in_parts
from vleflow.solver.closure.closure import Closure
from vleflow.solver.mesh.boundaries import MEDIUM, PLAIN, STATE, GhostCells, sharp_edges
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.grid import Block
from vleflow.solver.mesh.layout import (
    FIXED_ROWS,
    FROZEN_PLANES,
    MEDIUM_PLANES,
    RECONSTRUCTIONS,
    SPECIES,
    C,
    Layout,
    P,
)
from vleflow.solver.problem.parts import ConstantTransport
from vleflow.solver.problem.settings import Settings
from vleflow.solver.scheme.boiling import expand, plunged
from vleflow.solver.scheme.crossings import crossings
from vleflow.solver.scheme.diffusion import Transport
from vleflow.solver.scheme.energy import conserve_at_shocks, energy_datum, specific_energy
from vleflow.solver.scheme.freeze import MASSES, RATE, Closed, freeze
from vleflow.solver.scheme.sweep import Arrays, prepare, strips, sweep, workspace
from vleflow.solver.scheme.update import Stage
from vleflow.solver.stepping.initial import Painter
from vleflow.thermo.fluid import Fluid

# The weights b of the stages of the strong-stability-preserving Runge-Kutta methods.
SSP_RK2 = (1.0, 1 / 2)
SSP_RK3 = (1.0, 1 / 4, 2 / 3)

_CELLS_PER_PART = 512  # the fewest that are worth handing to another thread
_NO_MARKS = np.zeros((1, 0, 0))


class Flow:
    """`state` is the flow at the start of a step. `trial` is its end, until that is accepted."""

    def __init__(self, settings: Settings, comm: Any) -> None:
        numerics = settings.numerics
        weno = numerics.reconstruction == "weno5"
        self._weights = SSP_RK3 if weno else SSP_RK2
        ghosts = 3 if weno else 2
        self._hybrid = numerics.energy == "hybrid"
        self.ranks = Decomposition(settings, ghosts, comm)
        self.block = block = Block(settings, self.ranks.rows, self.ranks.columns, ghosts)
        self.layout = layout = _layout(settings, block, self.ranks)

        self._fluid = Fluid.from_definition(settings.fluid)
        painter = Painter(settings, block, self._fluid)
        self.ghosts = GhostCells(settings, block, layout, self.ranks, painter.uniform)
        self.state = np.zeros((SPECIES + layout.carried, *block.shape))
        self.state[block.interior] = painter.paint(self.ranks)[: len(self.state)]
        self.trial, self._spare = np.zeros(self.state.shape), np.zeros(self.state.shape)

        self.closure = closure = Closure(
            settings.fluid,
            settings.isat,
            block.shape,
            block.ghosts,
            given="e" if layout.conservative else "p",
            partials=settings.transport is not None,
            transport=settings.transport == "chung",
        )
        self.datum = energy_datum(settings.fluid)
        self._closed = Closed(
            closure.p, closure.e, closure.c, closure.G, closure.liquid_mass_fraction, self.datum
        )
        self.frozen = np.zeros((FROZEN_PLANES, *block.shape))
        self._edges = np.zeros((2, 2 * (block.nx + block.ny), FIXED_ROWS + layout.carried))
        self._arrays = Arrays(block.x_metrics, block.y_metrics, self.frozen, *self._edges)
        self.transport = _transport(settings, closure, self.datum)
        self._shocked = np.zeros(block.shape if self._hybrid else (0, 0), bool)
        self._sums = np.zeros((block.ny, MASSES + layout.species))
        self._inflow_rate = self.ghosts.inflow_rate()
        self._workspaces: list[np.ndarray] = []
        self._warm_up()

    def advance(self, dt: float, lead: float, rough: np.ndarray | None) -> np.ndarray | None:
        """Run the stages from `state` to `trial`, at first order in the `rough` cells.

        If a cell on any rank turns unphysical, stops there and returns (j, i) of this rank's.
        """
        self._edges.fill(0.0)
        last = self.state
        for weight in self._weights:
            if last is not self.state:
                self.ghosts.fill(last, STATE)
            self.trial, self._spare = self._spare, self.trial
            unphysical = self._stage(Stage(dt, weight, lead), last, rough)
            if self.ranks.count(unphysical):
                return np.argwhere(np.isnan(self.trial[C][self.block.interior])) + self.block.ghosts
            last = self.trial
        return None

    def crossings(self) -> np.ndarray:
        """What `advance` took out of the domain, in the columns of `freeze`. Ask before `close`."""
        left = np.empty(self._sums.shape[1])
        faces, inflows = self.ghosts.faces, self.ghosts.inflows
        crossings(self.layout, self._arrays, self._closed, faces, inflows, self.state, left)
        return left

    def close(self, state: np.ndarray) -> np.ndarray:
        """Bring the closure to a state. Returns (j, i) of the cells that have none."""
        layout, given = self.layout, state[P]
        if layout.conservative:
            given = self._spare[P]
            self._by_rows(specific_energy, lambda _: (layout, state, self.datum, given))
        return self.closure.close(self.partial_densities(state), given)

    def close_trial(self) -> np.ndarray | None:
        """Close the `trial`. If a cell on any rank has no state, returns (j, i) of this rank's."""
        failed = self.close(self.trial) if self.layout.conservative else self._close_by_pressure()
        if self._hybrid and not self.ranks.count(len(failed)):
            data = (self.layout, self._closed, self.state, self.trial, self._shocked.view("u1"))
            if sum(self._by_rows(conserve_at_shocks, lambda _: data)):
                partial = self.partial_densities(self.trial)
                failed = self.closure.close(partial, self.trial[P], self._shocked)
        return failed if self.ranks.count(len(failed)) else None

    def reject(self) -> None:
        """Take the closure back to the `state`, after it has seen a `trial`."""
        self.close(self.state)
        self._fill_species_properties()

    def accept(self) -> None:
        """Make the closed `trial` the state."""
        self.state, self.trial = self.trial, self.state

    def freeze(self, trends: bool) -> np.ndarray:
        """Make the closed `state` ready for a step. Returns the sums of `freeze` for this rank."""
        data = (self.layout, self._arrays, self._closed, self.transport, self.state, trends)
        self._by_rows(freeze, lambda thread: (*data, self._sums, self._scratch(thread)))
        self.ghosts.fill(self.state, STATE)
        if self.transport is not None:
            self.ghosts.fill(self.transport.medium, MEDIUM)
        self._fill_species_properties()
        sums: np.ndarray = self._sums.sum(axis=0)
        sums[RATE] = max(self._sums[:, RATE].max(), self._inflow_rate)
        return sums

    def spare_planes(self) -> np.ndarray:
        """Room in the shape of a state, which is free until the next step."""
        return self._spare

    def partial_densities(self, state: np.ndarray) -> np.ndarray:
        """The planes rho Y of a state."""
        return state[SPECIES : SPECIES + self.layout.species]

    def _warm_up(self) -> None:
        """Run the step's kernels on no cells, so that compiling is not counted as stepping."""
        prepare(self.transport is not None)
        nothing, state = self.layout._replace(nx=0, ny=0), self.state
        data = (Stage(0.0, 1.0, 0.0), self._arrays, self.transport, state, state, self.trial)
        sweep(nothing, *data, _NO_MARKS, self._scratch(0), 0, 0)
        self.crossings()
        if not self.layout.conservative:
            plunged(nothing, state[P], state[P])
        if self._hybrid:
            conserve_at_shocks(nothing, self._closed, state, state, self._shocked.view("u1"), 0, 0)

    def _close_by_pressure(self) -> np.ndarray:
        start, trial = self.state, self.trial
        if (falling := plunged(self.layout, start[P], trial[P])) is not None:
            expand(self._fluid, start, trial, falling)
            if len(tense := np.argwhere(falling & (trial[P] <= 0))):
                return tense
        failed = self.close(trial)
        if not len(failed) and (soft := plunged(self.layout, start[C], self.closure.c)) is not None:
            expand(self._fluid, start, trial, soft if falling is None else soft & ~falling)
            failed = self.closure.close(self.partial_densities(trial), trial[P], soft)
        return failed

    def _fill_species_properties(self) -> None:
        if self.transport is not None and self.layout.species > 1:
            self.ghosts.fill(self.transport.enthalpy, PLAIN)
            self.ghosts.fill(self.transport.diffusivity, PLAIN)

    def _stage(self, stage: Stage, last: np.ndarray, rough: np.ndarray | None) -> int:
        marks = _NO_MARKS if rough is None else rough
        data = (self.layout, stage, self._arrays, self.transport, self.state, last, self.trial)
        return sum(
            in_parts(sweep, lambda at: (*data, marks, self._scratch(at)), *strips(self.layout))
        )

    def _by_rows(self, kernel: Callable[..., Any], arguments: Callable[[int], tuple]) -> list[Any]:
        return in_parts(kernel, arguments, self.layout.ny, 1 + _CELLS_PER_PART // self.layout.row)

    def _scratch(self, thread: int) -> np.ndarray:
        while len(self._workspaces) <= thread:
            self._workspaces.append(workspace(self.layout))
        return self._workspaces[thread]


def _layout(settings: Settings, block: Block, ranks: Decomposition) -> Layout:
    numerics, species = settings.numerics, len(settings.fluid.names)
    left, right, bottom, top = sharp_edges(settings, ranks)
    return Layout(
        nx=int(block.nx),
        ny=int(block.ny),
        ghosts_x=block.ghosts[1],
        ghosts_y=block.ghosts[0],
        row=int(block.shape[1]),
        plane=int(block.shape[0] * block.shape[1]),
        species=species,
        carried=species + (numerics.energy in ("conservative", "hybrid")),
        axisymmetric=block.axisymmetric,
        reconstruction=RECONSTRUCTIONS.index(numerics.reconstruction),
        hllc=numerics.flux == "hllc",
        conservative=numerics.energy == "conservative",
        two_parameters=numerics.energy == "double-flux-gamma",
        sharp_left=left,
        sharp_right=right,
        sharp_bottom=bottom,
        sharp_top=top,
    )


def _transport(settings: Settings, closure: Closure, datum: np.ndarray) -> Transport | None:
    given, shape = settings.transport, closure.T.shape
    if given is None:
        return None
    constant = given if isinstance(given, ConstantTransport) else None
    return Transport(
        medium=np.zeros((MEDIUM_PLANES, *shape)),
        T=closure.T,
        cv=closure.cv,
        grueneisen=closure.G,
        viscosity=np.full(shape, constant.viscosity, float) if constant else closure.viscosity,
        conductivity=np.full(shape, constant.conductivity, float)
        if constant
        else closure.conductivity,
        enthalpy=closure.partial_enthalpy,
        swelling=closure.swelling,
        diffusivity=(
            np.full((len(datum), *shape), constant.diffusivity, float)
            if constant
            else closure.diffusivity
        ),
        datum=datum,
    )
