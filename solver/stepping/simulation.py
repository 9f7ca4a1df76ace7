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
from vleflow.solver.problem.settings import Settings
from vleflow.solver.scheme.freeze import LIQUID, MASSES, PRESSURE_VOLUME, RATE, TOTAL_ENERGY
from vleflow.solver.sides.surroundings import Surroundings
from vleflow.solver.stepping.choices import ghost_layers, make_layout, source_row
from vleflow.solver.stepping.flow import Flow
from vleflow.solver.stepping.hydrostatic import paint_in_balance
from vleflow.solver.stepping.initial import Painter
from vleflow.solver.stepping.repair import Repair, describe
from vleflow.solver.stepping.stepper import Stepper
from vleflow.thermo.fluid import Fluid

PROBE_QUANTITIES = ("rho", "u", "v", "p", "T", "beta")
LOOK_EVERY = 50  # steps between two looks at what is too costly to watch in each

_UNPHYSICAL = "a density or the pressure turns negative or not finite"
_UNCLOSED = "the fluid has no state for a cell"


class Simulation:
    """The painted and closed initial state of `settings`, and the steps from it.

    With an MPI communicator each rank holds the `block` (rows, columns) of the grid, and all must
    make the same calls. `x`, `y` and their faces are those of the whole grid.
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
        self._masses = slice(MASSES, MASSES + flow.layout.species)
        self._left = np.zeros(MASSES + 2 * flow.layout.species)  # `Stepper.losses`, so far
        self._rounding = np.zeros_like(self._left)
        self._locate_probes()
        self._close()
        self._share(stepper.freeze(trends=False))
        self._initial = self._sums
        self._open_sides, self._mass_flows = _open_sides(settings), self._present_mass_flows()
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
        self._share(stepper.freeze(trends=True), stepper.losses(), dt)
        self.time = until if dt == until - self.time else self.time + dt
        self.steps += 1
        if repair:
            self.repairs, self.last_repair = self.repairs + repair.cells(), repair.place()
        self._last_dt = dt

    def stable_step(self) -> float:
        """The longest step that the CFL number allows now, in s."""
        return self.settings.numerics.cfl / float(self._sums[RATE])

    def field(self, name: str) -> np.ndarray:
        """This rank's cells, as an array (y, x) in SI units; Y is (species, y, x).

        It may be a view, which the next step overwrites. In a body it is NaN, but `phases` is 0.
        """
        values, bodies = FIELD_VARIABLES[name].read(self.flow), self.flow.bodies
        return bodies.hide(values, 0.0 if name == "phases" else np.nan) if bodies else values

    def fields(self) -> dict[str, np.ndarray]:
        """A copy of every `field`."""
        return {name: self.field(name).copy() for name in FIELD_VARIABLES}

    def totals(self) -> dict[str, Any]:
        """The domain's `mass` by species and `liquid_mass`, in kg, and its `energy` in J.

        A plane domain is 1 m deep, and an axisymmetric one goes all the way round.
        """
        return {**self._amounts(self._sums), "liquid_mass": float(self._sums[LIQUID])}

    def records(self) -> dict[str, float]:
        """What the history holds after the totals and the probes, by its heading."""
        liquids = zip(self.settings.fluid.names, self._sums[self._masses.stop :], strict=True)
        records = {f"total.liquid_mass_{name} [kg]": mass for name, mass in liquids}
        for side in self._open_sides:
            records[f"boundary.{SIDES[side]}.mass_flow [kg/s]"] = self._mass_flows[side]
        return records | (self.flow.bodies.records() if self.flow.bodies else {})

    def crossed(self) -> dict[str, Any]:
        """The `mass` by species and the `energy`, with heat and work, that have come in so far."""
        return self._amounts(-self._left)

    def balance(self) -> dict[str, float]:
        """The change of each total, less what crossed the boundaries or came from a source.

        Mass and the worst species are relative to the initial mass, and energy to the initial
        integral of p dV. The energy of the mass that rounding has lost is left out, since that
        depends on the datum.
        """
        error = self._sums - self._initial + self._left
        mass, lost = self._initial[self._masses].sum(), error[self._masses].sum()
        energy = (
            error[TOTAL_ENERGY] - lost * self._sums[TOTAL_ENERGY] / self._sums[self._masses].sum()
        )
        return {
            "mass": float(abs(lost) / mass),
            "species": float(np.abs(error[self._masses]).max() / mass),
            "energy": float(abs(energy) / self._initial[PRESSURE_VOLUME]),
        }

    def probes(self) -> np.ndarray:
        """The `PROBE_QUANTITIES` in each probe's cell, as (probe, quantity)."""
        values = np.zeros((len(self._own_probes), len(PROBE_QUANTITIES)))
        if not len(values):
            return values
        flow, (j, i) = self.flow, self._probe_cells
        cells = flow.state[:, j, i]
        rho = flow.partial_densities(cells).sum(axis=0)
        columns = (rho, cells[U], cells[V], cells[P], flow.cells.T[j, i], flow.cells.beta[j, i])
        values[self._own_probes] = np.transpose(columns)
        return self.ranks.stack(values).sum(axis=0)

    def checkpoint(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Views of this rank's cells, and the numbers that all ranks share."""
        scalars = {
            "time": self.time,
            "steps": self.steps,
            "repairs": self.repairs,
            "last_dt": self._last_dt,
            "longest_step": self.longest_step,
            "initial_sums": self._initial,
            "left": self._left,
            "rounding": self._rounding,
            "mass_flows": self._mass_flows,
            "earlier_time": self.earlier_time,
            "astray_since": self.astray_since,
        }
        return self._stored_cells(), {name: np.array(value) for name, value in scalars.items()}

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
        self._mass_flows = np.array(scalars.get("mass_flows", np.full(len(SIDES), np.nan)))
        self.astray_since[...] = scalars.get("astray_since", np.inf)
        # 0.1.0 had no sums for the liquids, and its double flux carried no energy.
        self._initial, self._left = (
            np.pad(scalars[name], (0, len(self._left) - len(scalars[name])))
            for name in ("initial_sums", "left")
        )
        if not closed:
            self._close()
        if "sensible_energy" not in cells:
            flow.state[flow.layout.energy][inside] = flow.cells.conjugate[inside] * flow.density()
        self._rounding = np.array(scalars.get("rounding", np.zeros_like(self._left)))
        self._share(self._stepper.freeze(trends=False))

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

    def _present_mass_flows(self) -> np.ndarray:
        """Before any step: what the cells at each side carry along the axis, in kg/s."""
        faces, state = self.ghosts.faces, self.flow.state.reshape(len(self.flow.state), -1)
        rho = self.flow.partial_densities(state)[:, faces["cell"]].sum(axis=0)
        speed = state[np.where(faces["side"] < 2, U, V), faces["cell"]]
        own = np.bincount(
            faces["side"], rho * speed * faces["area"] * (faces["opening"] > 0), len(SIDES)
        )
        return self.ranks.stack(own.astype(float)).sum(axis=0)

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

    def _share(self, sums: np.ndarray, losses: np.ndarray | None = None, dt: float = 0.0) -> None:
        """Join the ranks' sums, and their `losses` in the step of `dt` just taken."""
        ranks = self.ranks.stack(sums if losses is None else np.concatenate((sums, losses)))
        joined, count = ranks.sum(axis=0), len(sums)
        self._sums, left = joined[:count], joined[count : 2 * count]
        self._sums[RATE] = ranks[:, RATE].max()
        if losses is None:
            return
        self._mass_flows = joined[2 * count :] / dt
        # Kahan's sum: like terms would round alike, step after step.
        left -= self._rounding
        total = self._left + left
        self._left, self._rounding = total, (total - self._left) - left

    def _amounts(self, sums: np.ndarray) -> dict[str, Any]:
        masses = sums[self._masses].copy()
        return {"mass": masses, "energy": float(sums[TOTAL_ENERGY] + masses @ self.flow.datum)}

    def _locate_probes(self) -> None:
        block, probes = self.flow.block, self.settings.probes
        j = np.searchsorted(block.y_faces[1:-1], [probe.y for probe in probes], "right")
        i = np.searchsorted(block.x_faces[1:-1], [probe.x for probe in probes], "right")
        j, i = j - block.rows.start, i - block.columns.start
        self._own_probes = own = (j >= 0) & (j < block.ny) & (i >= 0) & (i < block.nx)
        self._probe_cells = (j[own] + block.ghosts[0], i[own] + block.ghosts[1])


def _open_sides(settings: Settings) -> list[int]:
    """The numbers of the sides through which fluid can come and go."""
    closed = ("wall", "symmetry", "no-slip", "periodic")
    sides = [side_in_effect(settings, name) for name in SIDES[: 4 if settings.grid.y else 2]]
    return [
        k
        for k, side in enumerate(sides)
        if any(part.kind not in closed for part in (side, *side.patches))
    ]


def _paint(settings: Settings, comm: Any) -> Stepper:
    """This rank's block with the initial state, and all that advances it."""
    layers = ghost_layers(settings)
    ranks = Decomposition(settings, layers, comm)
    block = Block(settings, ranks.rows, ranks.columns, layers)
    fluid = Fluid.from_definition(settings.fluid)
    painter = Painter(settings, block, fluid)
    layout = make_layout(settings, block, ranks)
    ghosts = GhostCells(settings, block, layout, ranks)
    bodies = None
    if settings.solids:
        from vleflow.solver.solids.bodies import Bodies

        bodies = Bodies(settings, block, ranks)
        ghosts.narrow(bodies.open_edges)
    wet = bodies.wet if bodies else True
    painted = paint_in_balance(settings, block, ranks, lambda head: painter.paint(ranks, head, wet))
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
