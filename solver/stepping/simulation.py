"""A flow that advances in time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vleflow._errors import RunError
from vleflow.solver.closure.closure import Closure
from vleflow.solver.files.variables import FIELD_VARIABLES
from vleflow.solver.mesh.boundaries import GhostCells, side_in_effect
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.grid import Block
from vleflow.solver.mesh.layout import GRUENEISEN_TREND, STIFFNESS_TREND, TEMPERATURE_TREND, P, U, V
from vleflow.solver.problem.methods import BY_ENERGY
from vleflow.solver.problem.parts import SIDES
from vleflow.solver.problem.patches import CLOSED
from vleflow.solver.problem.settings import Settings
from vleflow.solver.sides.surroundings import Surroundings
from vleflow.solver.stepping.choices import ghost_layers, make_layout, source_row
from vleflow.solver.stepping.flow import Flow
from vleflow.solver.stepping.hydrostatic import paint_in_balance
from vleflow.solver.stepping.initial import Painter
from vleflow.solver.stepping.ledger import Ledger
from vleflow.solver.stepping.probes import Probes
from vleflow.solver.stepping.repair import Repair, describe
from vleflow.solver.stepping.stepper import Stepper
from vleflow.thermo.fluid import Fluid

LOOK_EVERY = 50  # steps between two looks at what is too costly to watch in each

_UNPHYSICAL = "a density or the pressure turns negative or not finite"
_UNCLOSED = "the fluid has no state for a cell"


class Simulation:
    """The painted and closed initial state of `settings`, and the steps from it.

    With an MPI communicator each rank holds the `block` (rows, columns) of the grid, and all must
    make the same calls. `x`, `y` and their faces are those of the whole grid. `totals`, `crossed`
    and `balance` are the `Ledger`'s, and `probes` reads the `Probes`.
    """

    def __init__(self, settings: Settings, comm: Any = None) -> None:
        self.settings = settings
        self._stepper = stepper = _paint(settings, comm)
        self.closure, self.ranks, self.fluid = stepper.closure, stepper.ranks, stepper.fluid
        self.flow = flow = stepper.flow
        self.ghosts = stepper.ghosts
        block = flow.block
        self.x, self.y, self.x_faces, self.y_faces = block.x, block.y, block.x_faces, block.y_faces
        self.block = (block.rows, block.columns)
        self.time, self.steps, self.repairs = settings.start_time, 0, 0
        self._last_dt, self.longest_step, self.last_repair = np.inf, 0.0, ""
        # The conservative scheme's largest relative kick to p in the last step, if looked at.
        self.false_wave: tuple[float, tuple[int, ...]] = (0.0, (0, 0))
        self._ledger = ledger = Ledger(flow, self.ghosts, self.ranks)
        self.totals, self.crossed, self.balance = ledger.totals, ledger.crossed, ledger.balance
        probes = flow.bodies.probes if flow.bodies else settings.probes
        self.probes = Probes(probes, flow, self.ranks).read
        self._close()
        stepper.freeze(0.0)
        stepper.settle_far_field(is_initial=True)
        ledger.open()
        self._open_sides = _open_sides(settings)
        if stepper.wall is not None:
            stepper.wall.start_at_fluids_temperature()
        # For `run.steadiness`: rho, p, u and v at an earlier time.
        self.earlier = np.zeros((4, block.ny, block.nx) if settings.steady else 0)
        self.earlier_time = self.time
        # For `run.symptoms`: by side, since when its outflow and its inflow have been astray.
        self.astray_since = np.full((len(SIDES), 2), np.inf)

    def step(self, until: float) -> None:
        """Take one step towards the time `until`, and land on it exactly once it is in reach."""
        if not until > self.time:
            raise ValueError(f"cannot step from t = {self.time!r} s to {until!r} s")
        stepper, repair, dt = self._stepper, None, self._next_step(until)
        while True:
            # Parameters frozen at the step's start would leave a real fluid first order in time.
            lead = min(0.5 * dt / self._last_dt, 1.0)
            faults, cause = stepper.advance(dt, lead, repair.rough if repair else None), _UNPHYSICAL
            if faults is None:
                faults, cause = stepper.close_trial(dt), _UNCLOSED
                if faults is None:
                    break
                stepper.reject()
            repair = repair or Repair(stepper, self.settings, self.time)
            dt = repair.next_try(faults, cause, dt)
        self._watch_for_false_waves(dt)
        stepper.accept(dt)
        stepper.freeze(dt)
        self._ledger.enter(dt)
        self.time = until if dt == until - self.time else self.time + dt
        self.steps += 1
        if repair:
            self.repairs, self.last_repair = self.repairs + repair.cells(), repair.place()
        self._last_dt = dt

    def stable_step(self) -> float:
        """The longest step that the CFL number allows now, in s."""
        return self.settings.numerics.cfl / max(self._ledger.rate(), self._stepper.inflow_rate)

    def field(self, name: str) -> np.ndarray:
        """This rank's cells, as an array (y, x) in SI units; Y is (species, y, x).

        It may be a view, which the next step overwrites. In a body it is NaN, but `phases` is 0.
        """
        values, bodies = FIELD_VARIABLES[name].read(self.flow), self.flow.bodies
        return bodies.hide(values, 0.0 if name == "phases" else np.nan) if bodies else values

    def fields(self) -> dict[str, np.ndarray]:
        """A copy of every `field`."""
        return {name: self.field(name).copy() for name in FIELD_VARIABLES}

    def records(self) -> dict[str, float]:
        """What the history holds after the totals and the probes, by its heading."""
        liquids = zip(self.settings.fluid.names, self._ledger.liquid_masses, strict=True)
        records = {f"total.liquid_mass_{name} [kg]": mass for name, mass in liquids}
        for side in self._open_sides:
            records[f"boundary.{SIDES[side]}.mass_flow [kg/s]"] = self._ledger.mass_flows[side]
        return records | (self.flow.bodies.records() if self.flow.bodies else {})

    def checkpoint(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Views of this rank's cells, and the numbers that all ranks share."""
        scalars = {
            "time": self.time,
            "steps": self.steps,
            "repairs": self.repairs,
            "last_dt": self._last_dt,
            "longest_step": self.longest_step,
            **self._ledger.stored(),
            "earlier_time": self.earlier_time,
            "astray_since": self.astray_since,
        }
        cells, surroundings = self._stored_cells(), self._stepper.surroundings
        if surroundings.has_far_field:
            cells["far_field"] = surroundings.far_means()
        return cells, {name: np.array(value) for name, value in scalars.items()}

    def restore(
        self, cells: Mapping[str, Any], scalars: Mapping[str, Any], closed: bool = False
    ) -> None:
        """Go back to a `checkpoint`. With the closure restored to it (`closed`), bit for bit."""
        flow, inside = self.flow, self.flow.block.interior
        for name, array in self._stored_cells().items():
            array[...] = cells.get(name, 0.0)
        self.time, self._last_dt = float(scalars["time"]), float(scalars["last_dt"])
        self.steps, self.repairs = int(scalars["steps"]), int(scalars["repairs"])
        self.longest_step = float(scalars.get("longest_step", 0.0))
        self.earlier_time = float(scalars.get("earlier_time", self.time))
        self.astray_since[...] = scalars.get("astray_since", np.inf)
        self._ledger.restore(scalars)
        if not closed:
            self._close()
        if "sensible_energy" not in cells:  # the double flux of 0.1.0 carried none
            flow.state[flow.layout.energy][inside] = flow.cells.conjugate[inside] * flow.density()
        if "far_field" in cells:
            self._stepper.surroundings.set_far_means(cells["far_field"])
        self._stepper.freeze(0.0)
        self._ledger.enter(0.0)
        if "far_field" not in cells:
            self._stepper.settle_far_field(is_initial=False)

    def _stored_cells(self) -> dict[str, np.ndarray]:
        flow = self.flow
        cells = {
            "p": flow.state[P],
            "u": flow.state[U],
            "v": flow.state[V],
            "partial_density": flow.partial_densities(flow.state),
            "grueneisen_trend": flow.frozen[GRUENEISEN_TREND],
            "stiffness_trend": flow.frozen[STIFFNESS_TREND],
            "sensible_energy": flow.state[flow.layout.energy],
            **{name: flow.state[plane] for name, plane in flow.scalars.items()},
        }
        if flow.transport is not None:
            cells["temperature_trend"] = flow.transport.medium[TEMPERATURE_TREND]
        cells = {name: array[flow.block.interior] for name, array in cells.items()}
        if self._stepper.wall is not None:
            cells["wall_temperature"] = self._stepper.wall.T
        return cells | ({"earlier": self.earlier} if self.earlier.size else {})

    def _watch_for_false_waves(self, dt: float) -> None:
        self.false_wave = (0.0, (0, 0))
        if self.flow.layout.query == BY_ENERGY and (self.steps + 1) % LOOK_EVERY == 0:
            kicks = self.flow.false_waves(dt)
            cell = np.unravel_index(np.argmax(kicks), kicks.shape)
            self.false_wave = (float(kicks[cell]), tuple(map(int, cell)))

    def _next_step(self, until: float) -> float:
        dt, remaining = self.stable_step(), until - self.time
        self.longest_step = max(self.longest_step, dt)
        if rate := self._stepper.meet_surroundings(self.time):
            dt = min(dt, self.settings.numerics.cfl / rate)
        if not self.time + dt > self.time:
            raise RunError(f"at t = {self.time:.6g} s, the stable time step has shrunk to {dt:g} s")
        # Two equal steps before an output time, and no sliver.
        return remaining if remaining <= dt else min(dt, remaining / 2)

    def _close(self) -> None:
        failed = self._stepper.close_state()
        if self.ranks.count(len(failed)):
            message = describe(self._stepper, self.settings, self.flow.state, failed)
            raise RunError(f"at t = {self.time:.6g} s, {_UNCLOSED}: {message}")


def _open_sides(settings: Settings) -> list[int]:
    """The numbers of the sides through which fluid can come and go."""
    sides = [side_in_effect(settings, name) for name in SIDES[: 4 if settings.grid.y else 2]]
    return [
        k
        for k, side in enumerate(sides)
        if any(part.kind not in CLOSED for part in (side, *side.patches))
    ]


def _paint(settings: Settings, comm: Any) -> Stepper:
    """This rank's block with the initial state, and all that advances it."""
    layers = ghost_layers(settings)
    ranks = Decomposition(settings, layers, comm)
    block = Block(settings, ranks.rows, ranks.columns, layers)
    fluid = Fluid._of_flow(settings.fluid)
    painter = Painter(settings, block, fluid)
    layout = make_layout(settings, block, ranks)
    ghosts = GhostCells(settings, block, layout, ranks)
    bodies = None
    if settings.solids:
        from vleflow.solver.solids.bodies import Bodies

        bodies = Bodies(settings, block, ranks)
        ghosts.narrow(bodies.open_edges)
    painted = paint_in_balance(
        settings, block, ranks, lambda head: painter.paint(ranks, head, bodies)
    )
    if bodies:
        bodies.pack(painted)
    pipe, transport = settings.pipe, settings.transport
    partials = transport is not None or pipe is not None
    chung = transport == "chung" or (
        transport is None and pipe is not None and pipe.needs_transport
    )
    closure = Closure(settings.fluid, settings.isat, layout.query, partials, chung)
    flow = Flow(
        settings, block, layout, closure.new_cells(block.shape, block.ghosts), closure.datum, bodies
    )
    flow.state[: len(painted)][block.interior] = painted
    surroundings = Surroundings(settings, block, layout, ghosts, ranks, closure, painter.resolve)
    wall = None
    if pipe is not None:
        from vleflow.solver.sides.pipe import PipeWall

        parameters = flow.source_parameters[source_row(settings, "pipe")]
        wall = PipeWall(settings, block, layout, flow.cells, parameters)
    return Stepper(settings.numerics, flow, ghosts, closure, ranks, fluid, surroundings, wall)
