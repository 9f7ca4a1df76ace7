"""A flow that advances in time."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vleflow._errors import RunError
from vleflow.solver.files.levels.writing import write_levels
from vleflow.solver.files.variables import FIELD_VARIABLES
from vleflow.solver.mesh.blocks import Blocks, Mesh
from vleflow.solver.mesh.boundaries import GhostCells, side_in_effect
from vleflow.solver.mesh.boxes import LEVEL
from vleflow.solver.mesh.layout import P, U, V
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.methods import BY_ENERGY
from vleflow.solver.problem.parts import SIDES
from vleflow.solver.problem.patches import CLOSED
from vleflow.solver.problem.settings import Settings
from vleflow.solver.scheme.flow import Flow
from vleflow.solver.stepping.adapting.cargo import Cargo
from vleflow.solver.stepping.adapting.refined import Refined
from vleflow.solver.stepping.adapting.uniform import Uniform
from vleflow.solver.stepping.assembly import Assembly
from vleflow.solver.stepping.ledger import Ledger
from vleflow.solver.stepping.painting import Painting
from vleflow.solver.stepping.probes import Probes
from vleflow.solver.stepping.repair import Repair, describe
from vleflow.solver.stepping.stepper import Stepper

LOOK_EVERY = 50  # steps between two looks at what is too costly to watch in each

_UNPHYSICAL = "a density or the pressure turns negative or not finite"
_UNCLOSED = "the fluid has no state for a cell"
_TRENDS = ("grueneisen_trend", "stiffness_trend", "temperature_trend")


class Simulation:
    """The painted and closed initial state of `settings`, and the steps from it.

    Each of the `ranks` holds some blocks of the `mesh`, and all must make the same calls. The
    `planner` changes the mesh between steps. `x`, `y` and their faces are those of the base grid.
    `totals`, `crossed` and `balance` are the `Ledger`'s.
    """

    def __init__(self, settings: Settings, ranks: Ranks | None = None) -> None:
        self.settings, self.ranks = settings, (ranks := ranks or Ranks())
        self._assembly = assembly = Assembly(settings, ranks)
        self.closure, self.fluid, levels = assembly.closure, assembly.fluid, assembly.levels
        self.x, self.x_faces = levels.x[0], levels.x_faces[0]
        self.y, self.y_faces = levels.y[0], levels.y_faces[0]
        self.time, self.steps, self.repairs = settings.start_time, 0, 0
        self.cell_steps = self.most_cells = 0
        self._last_dt, self.longest_step, self.last_repair = np.inf, 0.0, ""
        # The conservative scheme's largest relative kick to p in the last step, if looked at.
        self.false_wave: tuple[float, tuple[int, ...]] = (0.0, (0, 0))
        self._ledger = ledger = Ledger(self.closure.datum, ranks)
        self.totals, self.crossed, self.balance = ledger.totals, ledger.crossed, ledger.balance
        self._open_sides = _open_sides(settings)
        self.earlier_time = self.time  # for `run.steadiness`
        # For `run.symptoms`: by side, since when its outflow and its inflow have been astray.
        self.astray_since = np.full((len(SIDES), 2), np.inf)

        with ranks.together():
            painting = Painting(settings, levels, assembly.painter, assembly.bodies)
        self.planner = (
            Refined(settings, assembly, painting, ranks) if levels.last else Uniform(levels, ranks)
        )
        self._paint(painting)
        for _ in range(levels.last):  # the boundaries and the phases have not yet been seen
            if not self._adapt():
                break
        if self._stepper.wall is not None:
            self._stepper.wall.start_at_fluids_temperature()
        ledger.open(self._stepper)

    @property
    def flow(self) -> Flow:
        """This rank's arrays, until the mesh changes."""
        return self._stepper.flow

    @property
    def ghosts(self) -> GhostCells:
        """The same for its boundaries."""
        return self._stepper.ghosts

    @property
    def mesh(self) -> Mesh:
        """All ranks' blocks."""
        return self.flow.blocks.mesh

    def step(self, until: float) -> None:
        """Take one step towards the time `until`, and land on it exactly once it is in reach."""
        if not until > self.time:
            raise ValueError(f"cannot step from t = {self.time!r} s to {until!r} s")
        if self.planner.is_due(self.time, self.steps):
            self._adapt()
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
        self._ledger.enter(stepper, dt)
        self.time = until if dt == until - self.time else self.time + dt
        self.steps, self.cell_steps = self.steps + 1, self.cell_steps + self.mesh.cells
        if repair:
            self.repairs, self.last_repair = self.repairs + repair.cells(), repair.place()
        self._last_dt = dt

    def stable_step(self) -> float:
        """The longest step that the CFL number allows now, in s."""
        return self.settings.numerics.cfl / max(self._ledger.rate(), self._stepper.inflow_rate)

    def field(self, name: str) -> np.ndarray:
        """This rank's `Blocks.interior`, in SI units. Y has the species along a first axis.

        It may be a view, which the next step overwrites. In a body it is NaN, but `phases` is 0.
        """
        values, bodies = FIELD_VARIABLES[name].read(self.flow), self.flow.bodies
        return bodies.hide(values, 0.0 if name == "phases" else np.nan) if bodies else values

    def fields(self) -> dict[str, np.ndarray]:
        """A copy of every `field`."""
        return {name: self.field(name).copy() for name in FIELD_VARIABLES}

    def write_levels(self, path: Path, single_precision: bool, run_id: str) -> None:
        """Write the fields of a refined grid to a file."""
        blocks, bodies, species = self.flow.blocks, self.flow.bodies, self.flow.layout.species
        volumes = bodies.for_sweep.volumes[blocks.interior] if bodies else blocks.volumes()
        write_levels(
            path, blocks, self.ranks, self.field, volumes, species, single_precision, run_id
        )

    def probes(self) -> np.ndarray:
        """See `Probes.read`."""
        return self._probes.read(self.flow)

    def records(self) -> dict[str, float]:
        """What the history holds after the totals and the probes, by its heading."""
        liquids = zip(self.settings.fluid.names, self._ledger.liquid_masses, strict=True)
        records = {f"total.liquid_mass_{name} [kg]": mass for name, mass in liquids}
        for side in self._open_sides:
            records[f"boundary.{SIDES[side]}.mass_flow [kg/s]"] = self._ledger.mass_flows[side]
        return records | (self.flow.bodies.records() if self.flow.bodies else {})

    def checkpoint(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """This rank's cells, perhaps as views, and the numbers that all ranks share."""
        scalars = {
            "time": self.time,
            "steps": self.steps,
            "repairs": self.repairs,
            "last_dt": self._last_dt,
            "longest_step": self.longest_step,
            **self._ledger.stored(),
            "earlier_time": self.earlier_time,
            "astray_since": self.astray_since,
            "cell_steps": self.cell_steps,
            "most_cells": self.most_cells,
            **self.planner.stored(self.mesh),
        }
        inside, surroundings = self.flow.blocks.interior, self._stepper.surroundings
        cells = {name: planes[inside] for name, planes in self._planes().items()} | self._inner()
        if surroundings.has_far_field:
            cells["far_field"] = surroundings.far_means()
        return cells, {name: np.array(value) for name, value in scalars.items()}

    def take_mesh(self, mesh: Mesh) -> None:
        """Drop the flow, for one on other blocks that is yet to be `restore`d."""
        self.closure.release(self.flow.cells)
        del self._stepper
        self._build(self._assembly.blocks(mesh))

    def restore(
        self, cells: Mapping[str, Any], scalars: Mapping[str, Any], closed: bool = False
    ) -> None:
        """Go back to a `checkpoint`. With the closure restored to it (`closed`), bit for bit."""
        inside = self.flow.blocks.interior
        for name, planes in self._planes().items():
            planes[inside] = cells[name]
        for name, array in self._inner().items():
            array[...] = cells.get(name, 0.0)  # `time.steady` may be set only now
        self.time, self._last_dt = float(scalars["time"]), float(scalars["last_dt"])
        self.steps, self.repairs = int(scalars["steps"]), int(scalars["repairs"])
        self.cell_steps, self.most_cells = int(scalars["cell_steps"]), int(scalars["most_cells"])
        self.longest_step = float(scalars["longest_step"])
        self.earlier_time = float(scalars["earlier_time"])
        self.astray_since[...] = scalars["astray_since"]
        self._ledger.restore(scalars)
        self.planner.restore(scalars)
        if not closed:
            self._refuse(self._stepper.close_state())
        if "far_field" in cells:
            self._stepper.surroundings.set_far_means(cells["far_field"])
        self._stepper.freeze(0.0)
        self._ledger.enter(self._stepper, 0.0)
        if "far_field" not in cells:
            self._stepper.settle_far_field(is_initial=False)

    def _planes(self) -> dict[str, np.ndarray]:
        """What a checkpoint keeps of the flow's arrays."""
        flow = self.flow
        return {
            "p": flow.state[P],
            "u": flow.state[U],
            "v": flow.state[V],
            "partial_density": flow.partial_densities(flow.state),
            "sensible_energy": flow.state[flow.layout.energy],
            **{name: flow.state[plane] for name, plane in flow.scalars.items()},
            **dict(zip(_TRENDS, flow.trends(), strict=False)),
        }

    def _inner(self) -> dict[str, np.ndarray]:
        """The same of the arrays that have no ghost cells."""
        wall = {} if self._stepper.wall is None else {"wall_temperature": self._stepper.wall.T}
        return wall | ({"earlier": self.earlier} if self.earlier.size else {})

    def _inner_planes(self) -> list[np.ndarray]:
        shape = self.flow.blocks.inner_shape
        return [plane for array in self._inner().values() for plane in array.reshape(-1, *shape)]

    def _build(self, blocks: Blocks) -> None:
        bodies = self._assembly.bodies
        self._stepper: Stepper = self._assembly.stepper(blocks, self.time)
        self._probes = Probes(bodies.probes if bodies else self.settings.probes, blocks, self.ranks)
        # For `run.steadiness`: rho, p, u and v at the `earlier_time`.
        self.earlier = np.zeros((4, *blocks.inner_shape) if self.settings.steady else 0)
        self.most_cells = max(self.most_cells, blocks.mesh.cells)

    def _paint(self, painting: Painting) -> None:
        blocks = self._assembly.blocks(self.planner.first())
        painted = painting.on(blocks, self.ranks)
        self._build(blocks)
        self.flow.state[: len(painted)][blocks.interior] = painted
        del painted
        self._refuse(self._stepper.close_state())
        self._stepper.freeze(0.0)
        self._stepper.settle_far_field(is_initial=True)

    def _adapt(self) -> bool:
        """Move the flow to the planner's next mesh, if it has one."""
        if (mesh := self.planner.next(self._stepper, self.time, self.steps)) is None:
            return False
        finest = [int(each.boxes[:, LEVEL].max()) for each in (self.mesh, mesh)]
        self.longest_step *= 2.0 ** (finest[0] - finest[1])
        cargo = Cargo(self._stepper, self._inner_planes())
        with self._assembly.surroundings.keeping_means():
            del self._stepper
            self._build(self._assembly.blocks(mesh))
        self._refuse(cargo.unload(self._stepper, self._inner_planes()))
        self._stepper.freeze(0.0)
        self._ledger.enter(self._stepper, 0.0)
        return True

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

    def _refuse(self, failed: np.ndarray) -> None:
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
