"""The parts of a time step: the stages, the closure, and the ghost cells between them."""

from typing import TYPE_CHECKING

import numpy as np

from vleflow.solver.closure.cells import DUE
from vleflow.solver.closure.closure import Closure
from vleflow.solver.mesh.boundaries import MEDIUM, PLAIN, STATE, GhostCells
from vleflow.solver.mesh.layout import OPEN_SHARE, C, P
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.methods import BY_PRESSURE, RECONSTRUCTIONS
from vleflow.solver.problem.parts import Numerics
from vleflow.solver.scheme.energy.expansion import expand, plunged
from vleflow.solver.scheme.flow import Flow
from vleflow.solver.scheme.update import Stage
from vleflow.solver.sides.surroundings import Surroundings
from vleflow.thermo.fluid import Fluid

if TYPE_CHECKING:
    from vleflow.solver.physics.pipe import PipeWall


class Stepper:
    """Advances this rank's `flow`, in step with the other ranks, which make the same calls."""

    def __init__(
        self,
        numerics: Numerics,
        flow: Flow,
        ghosts: GhostCells,
        closure: Closure,
        ranks: Ranks,
        fluid: Fluid,
        surroundings: Surroundings,
        wall: "PipeWall | None",
    ) -> None:
        self.flow, self.ghosts, self.closure, self.ranks = flow, ghosts, closure, ranks
        self._scheme, self.fluid = numerics.scheme, fluid
        self._weights = RECONSTRUCTIONS[numerics.reconstruction].stages
        self.surroundings, self.wall = surroundings, wall
        faces = ghosts.faces[(ghosts.faces["area"] > 0) & bool(flow.imposed.size)]
        flow.imposed[faces["edge"], OPEN_SHARE] = faces["open_share"]
        # In 1/s, of the inflows that do not vary.
        self.inflow_rate = ranks.highest(0.0 if surroundings.varies else surroundings.inflow_rate())

    def meet_surroundings(self, time: float) -> float:
        """Set what the sides and the wall do in the coming step. Returns the rate, in 1/s, that
        the step must allow for besides the cells'."""
        flow, surroundings, rate = self.flow, self.surroundings, 0.0
        if surroundings.varies:
            surroundings.bring_to(time)
            self._fill_ghosts()
        if surroundings.is_active:
            rate = surroundings.impose(time, flow.state, flow.cells, flow.imposed)
        if self.wall is not None:
            rate = max(rate, self.ranks.highest(self.wall.prepare(flow.state)))
        return rate

    def accept(self, dt: float) -> None:
        """Make the closed trial the state."""
        self.flow.accept()
        if self.wall is not None:
            self.wall.advance(dt)

    def advance(self, dt: float, lead: float, rough: np.ndarray | None) -> np.ndarray | None:
        """Run the stages from the state to a trial, at first order in the `rough` cells.

        If a cell on any rank turns unphysical, stops there and returns the places of its own.
        """
        flow, last = self.flow, self.flow.state
        flow.begin_step()
        for weight in self._weights:
            if last is not flow.state:
                self.ghosts.fill(last, STATE)
            stage = Stage(dt, weight, lead)
            unphysical = flow.stage(stage, last, rough)
            if flow.blocks.levels.last:
                flow.junctions.exchange(flow.edges)
                unphysical += flow.reflux(stage, last)
            if self.ranks.count(unphysical):
                return flow.unphysical()
            last = flow.trial
            self._mirror_in_bodies(last)
        return None

    def close_trial(self, dt: float) -> np.ndarray | None:
        """Close the trial. If a cell on any rank has no state, returns the places of its own."""
        flow = self.flow
        if self._scheme.query == BY_PRESSURE:
            failed = self._close_by_pressure()
        else:
            flow.mark_changed()
            failed = self.closure.close(flow.cells, flow.inputs(flow.trial, dt))
        return failed if self.ranks.count(len(failed)) else None

    def reject(self) -> None:
        """Take the closure back to the state, after it has seen a trial."""
        self.flow.mark_changed()
        self.closure.close(self.flow.cells, self.flow.inputs(self.flow.state))
        self._fill_species_properties()

    def close_state(self) -> np.ndarray:
        """Close every cell of the state. Returns the places of those that have none."""
        flow = self.flow
        flow.cells.marks.ravel()[flow.blocks.places()] = DUE
        return self.closure.close(flow.cells, flow.inputs(flow.state))

    def freeze(self, dt: float) -> None:
        """Make the closed state ready for a step. `dt` is the step that led to it, or 0."""
        flow = self.flow
        flow.freeze(trends=dt > 0)
        self._mirror_in_bodies(flow.state)
        if dt > 0:
            self.surroundings.follow_flow(flow.state, dt)
        self._fill_ghosts()
        if flow.bodies:
            flow.bodies.weigh(flow.layout, flow.state, flow.transport)

    def settle_far_field(self, is_initial: bool) -> None:
        """Let outflows with `p` start from the frozen state as it is, and send no wave."""
        self.surroundings.follow_flow(self.flow.state, 0.0)
        if is_initial:
            self.surroundings.take_as_ambient(self.flow.state)
        self._fill_ghosts()

    def _close_by_pressure(self) -> np.ndarray:
        flow, cells = self.flow, self.flow.cells
        start, trial = flow.state, flow.trial
        if (falling := plunged(flow.blocks, start[P], trial[P])) is not None:
            expand(self.fluid, start, trial, falling)
            if len(tense := np.flatnonzero(falling & (trial[P] <= 0))):
                return tense
        flow.mark_changed()
        failed = self.closure.close(cells, flow.inputs(trial))
        if not len(failed) and (soft := plunged(flow.blocks, start[C], cells.c)) is not None:
            expand(self.fluid, start, trial, soft if falling is None else soft & ~falling)
            cells.marks[soft] = DUE
            failed = self.closure.close(cells, flow.inputs(trial))
        return failed

    def _mirror_in_bodies(self, state: np.ndarray) -> None:
        if self.flow.bodies:
            self.ghosts.exchange(state, STATE)
            self.flow.bodies.mirror(self.flow.layout, state)

    def _fill_ghosts(self) -> None:
        flow = self.flow
        self.ghosts.fill(flow.state, STATE)
        if flow.transport is not None:
            self.ghosts.fill(flow.transport.medium, MEDIUM)
        self._fill_species_properties()

    def _fill_species_properties(self) -> None:
        transport = self.flow.transport
        if transport is not None and self.flow.layout.species > 1:
            self.ghosts.fill(transport.enthalpy, PLAIN)
            self.ghosts.fill(transport.diffusivity, PLAIN)
