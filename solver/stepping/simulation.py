"""A flow that advances in time."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vleflow._errors import RunError
from vleflow._jit.tape.operations import Kept, aside, read, read_all, rejoining
from vleflow.solver.files.levels.writing import write_levels
from vleflow.solver.files.variables import Variable
from vleflow.solver.mesh.blocks import Blocks, Mesh
from vleflow.solver.mesh.boundaries import GhostCells, side_in_effect
from vleflow.solver.mesh.boxes import LEVEL
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.parts import SIDES
from vleflow.solver.problem.patches import CLOSED
from vleflow.solver.problem.settings import Settings
from vleflow.solver.scheme.energy.scheme import Scheme
from vleflow.solver.scheme.flow import Flow
from vleflow.solver.stepping.adapting.refined import Refined
from vleflow.solver.stepping.adapting.regridding import Regridding
from vleflow.solver.stepping.adapting.uniform import Uniform
from vleflow.solver.stepping.assembly import Assembly
from vleflow.solver.stepping.balances import Balances
from vleflow.solver.stepping.capillarity import with_needed_tension
from vleflow.solver.stepping.fields import Field
from vleflow.solver.stepping.implicit.choice import long_steps_for
from vleflow.solver.stepping.initial_conditions.on_blocks import InitialConditions
from vleflow.solver.stepping.probes import Probes
from vleflow.solver.stepping.repair import Repair, describe
from vleflow.solver.stepping.runge_kutta import RungeKutta, step_towards
from vleflow.solver.stepping.stepper import Stepper

LOOK_EVERY = 50  # steps between two looks at what is too costly to watch in each

_UNPHYSICAL = "a density or the pressure turns negative or not finite"
_UNCLOSED = "the fluid has no state for a cell"
_COUNTERS = ("time", "steps", "repairs", "last_dt", "longest_step", "cell_steps", "most_cells")


class Simulation:
    """A flow, from the initial state of `settings` on, and its time steps.

    Each of the `ranks` holds some blocks of the `mesh`, and all must make the same calls. The
    `planner` changes the mesh between steps. `x`, `y` and their faces are those of the base grid.
    `totals`, `crossed` and `balance` come from `Balances`. An observer keeps what it must remember
    in the `register`, and the run puts the fields that it declares in `added_fields`. The `note`
    is a line for the user on what the run leaves out, if anything.

    A `step` and the `readings` can be put on a tape, if the mesh is fixed and has one rank.
    """

    time, last_dt, longest_step = Kept(float), Kept(float), Kept(float)
    steps, cell_steps = Kept(int), Kept(int)

    def __init__(self, settings: Settings, ranks: Ranks | None = None) -> None:
        settings, self.note = with_needed_tension(settings)
        self.settings, self.ranks = settings, (ranks := ranks or Ranks())
        self._assembly = assembly = Assembly(settings, ranks)
        self.closure, self.fluid, levels = assembly.closure, assembly.fluid, assembly.levels
        self.x, self.x_faces = levels.x[0], levels.x_faces[0]
        self.y, self.y_faces = levels.y[0], levels.y_faces[0]
        self.time, self.steps, self.repairs = settings.start_time, 0, 0
        self.cell_steps = self.most_cells = 0
        self.last_dt, self.longest_step, self.last_repair = np.inf, 0.0, ""
        self.register, self.integrator = assembly.register, RungeKutta(settings.numerics)
        self.bodies, self.throats = assembly.bodies, assembly.open_boundaries.throats
        self.added_fields: dict[str, Field] = {}
        balances = Balances(self.closure.datum, assembly.scalars, ranks, self.register)
        self.totals, self.crossed = balances.totals, balances.crossed
        self.balance = balances.balance
        self._balances, self._open_sides = balances, _open_sides(settings)

        self.stop_wanted: Callable[[], bool] = lambda: False
        with ranks.together():
            initial = InitialConditions(settings, levels, assembly.regions, assembly.bodies)
        self.planner = (
            Refined(settings, assembly, initial, ranks) if levels.last else Uniform(levels, ranks)
        )
        self._set_initial_state(initial)
        for _ in range(levels.last):  # the boundaries and the phases have not yet been seen
            if not self._adapt():
                break
            self._stepper.settle_far_field(is_initial=True)
        for model in self._stepper.models:
            model.start()
            self._stepper.freeze(0.0)
        balances.open(self._stepper)
        self._stepper.impose(self.time)  # for the throats' first record
        self.long_steps = long_steps_for(settings, self._stepper, self.register, self.stable_step())

    @property
    def flow(self) -> Flow:
        """This rank's arrays, until the mesh changes."""
        return self._stepper.flow

    @property
    def scheme(self) -> Scheme:
        """The energy scheme that closes them."""
        return self._stepper.scheme

    @property
    def ghosts(self) -> GhostCells:
        """The ghost cells of this rank's blocks."""
        return self._stepper.ghosts

    @property
    def mesh(self) -> Mesh:
        """All ranks' blocks."""
        return self.flow.blocks.mesh

    def step(self, until: float) -> None:
        """Take one step towards the time `until`, and land on it exactly once it is in reach.

        Failed flashes are slow. If a step has some while `stop_wanted`, it is not taken.
        """
        if not until > self.time:
            raise ValueError(f"cannot step from t = {self.time!r} s to {until!r} s")
        if self.planner.is_due(self.time, self.steps):
            self._adapt()
        stepper, long_steps = self._stepper, self.long_steps
        dt = long_steps and long_steps.take(
            stepper, self.time, until, self.steps, self.stable_step()
        )
        if not (dt := dt or self._explicit_step(until)):
            return
        self._look_at_trial(dt)
        stepper.accept(dt)
        self._balances.enter(stepper, dt)
        self.time = self._end_of(dt, until)
        self.steps, self.cell_steps = self.steps + 1, self.cell_steps + self.mesh.cells
        self.last_dt = dt

    @rejoining
    def stable_step(self) -> float:
        """Return the longest explicit step that the cells and the inflows allow now, in s."""
        return self.integrator.longest_step(max(self._balances.rate(), self._stepper.inflow_rate))

    def variables(self) -> dict[str, Variable]:
        """Describe the fields that this run stores."""
        return {name: f.variable for name, f in (self._stepper.fields | self.added_fields).items()}

    def field(self, name: str) -> np.ndarray:
        """Read a field in this rank's interior cells, in SI units. Y has the species first.

        It may be a view, which the next step overwrites. In a body it is NaN, but `phases` is 0.
        """
        values = (self._stepper.fields | self.added_fields)[name].read()
        if name != "Y" and np.shape(values) != self.flow.blocks.inner_shape:
            raise ValueError(
                f"the field {name!r} has the shape {np.shape(values)}, but the cells have"
                f" {self.flow.blocks.inner_shape}; take a plane's [flow.blocks.interior]"
            )
        blank = 0.0 if name == "phases" else np.nan
        return self.bodies.hide(values, blank) if self.bodies else values

    def fields(self) -> dict[str, np.ndarray]:
        """Copy every `field`."""
        return {name: self.field(name).copy() for name in self.variables()}

    def write_levels(self, path: Path, single_precision: bool, run_id: str) -> None:
        """Write the fields of a refined grid to a file."""
        blocks, cut = self.flow.blocks, self.flow.arrays.bodies.volumes
        volumes = cut[blocks.interior] if cut.size else blocks.volumes()
        fields = (self.variables(), self.field, volumes, self.flow.layout.species)
        write_levels(path, blocks, self.ranks, *fields, single_precision, run_id)

    def readings(self) -> list[float]:
        """List a row of the history: the step, the time, the totals, probes and `records`."""
        first = (self.steps, self.time, *self._balances.amounts())
        return [*first, *self._probes.read(self.flow), *self.records().values()]

    def records(self) -> dict[str, float]:
        """Return what the history holds after the totals and the probes. All ranks must call."""
        liquids = zip(
            self.settings.fluid.names, read_all(self._balances.liquid_masses), strict=True
        )
        records = {f"total.liquid_mass_{name} [kg]": mass for name, mass in liquids}
        for side in self._open_sides:
            mass_flow = read(self._balances.mass_flows, side)
            records[f"boundary.{SIDES[side]}.mass_flow [kg/s]"] = mass_flow
        records |= self.throats.records()
        for name, amount in self._balances.scalars().items():
            records[f"total.{name} [{self._assembly.scalars[name].units} kg]"] = amount
        records |= self._probes.of_models(self._stepper.models)
        if bodies := self.bodies:
            loads = aside(lambda: tuple(bodies.records().values()))
            records.update(zip(bodies.records(), loads, strict=True))
        return records

    def checkpoint(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Return this rank's cells, perhaps as views, and the numbers that all ranks share."""
        numbers = {name: getattr(self, name) for name in _COUNTERS} | self.register.numbers
        numbers |= self.planner.stored(self.mesh)
        cells = {name: planes[self.flow.blocks.interior] for name, planes in self._planes().items()}
        return cells, {name: np.array(value) for name, value in numbers.items()}

    def take_mesh(self, mesh: Mesh) -> None:
        """Drop the flow, for one on other blocks that is yet to be `restore`d."""
        self.closure.release(self.flow.cells)
        del self._stepper
        self._build(self._assembly.blocks(mesh))

    def restore(
        self, cells: Mapping[str, Any], numbers: Mapping[str, Any], closed: bool = False
    ) -> None:
        """Go back to a `checkpoint`. With the closure restored to it (`closed`), bit for bit.

        An observer that the run did not have then starts now.
        """
        for name in _COUNTERS:
            setattr(self, name, np.asarray(numbers[name]).item())
        for name, array in self.register.numbers.items():
            array[...] = numbers.get(name, array)
        for name, planes in self._planes().items():
            planes[self.flow.blocks.interior] = cells.get(name, 0.0)
        if not closed:
            self._refuse(self.scheme.close_state())
        self._stepper.freeze(0.0)
        self._balances.enter(self._stepper, 0.0)

    def settle_far_field(self) -> None:
        """Let the outflows and inflows take the flow as it is for that of their surroundings."""
        self._stepper.settle_far_field(is_initial=False)

    def _planes(self) -> dict[str, np.ndarray]:
        return self.flow.named_planes() | self.register.planes

    def _build(self, blocks: Blocks) -> None:
        bodies = self.bodies
        self._stepper: Stepper = self._assembly.stepper(blocks, self.time)
        self._probes = Probes(bodies.probes if bodies else self.settings.probes, blocks, self.ranks)
        self.most_cells = max(self.most_cells, blocks.mesh.cells)

    def _set_initial_state(self, initial: InitialConditions) -> None:
        blocks = self._assembly.blocks(self.planner.first())
        planes = initial.on(blocks, self.ranks)
        self._assembly.open_boundaries.head = initial.head()
        self._build(blocks)
        self.flow.state[: len(planes)][blocks.interior] = planes
        del planes
        for name, scalar in self._assembly.scalars.items():
            plane = self.flow.state[self.flow.scalars[name]]
            plane[blocks.interior] = (
                initial.scalar(name, scalar.initial, blocks) * self.flow.density()
            )
        self._refuse(self.scheme.close_initial())
        self._stepper.freeze(0.0)
        self._stepper.settle_far_field(is_initial=True)

    def _adapt(self) -> bool:
        """Move the flow to the planner's next mesh, if it has one."""
        if (mesh := self.planner.next(self._stepper, self.time, self.steps)) is None:
            return False
        finest = [int(each.boxes[:, LEVEL].max()) for each in (self.mesh, mesh)]
        self.longest_step *= 2.0 ** (finest[0] - finest[1])
        regridding = Regridding(self._stepper, self.register)
        del self._stepper
        self._build(self._assembly.blocks(mesh))
        self._refuse(regridding.fill(self._stepper))
        self._stepper.freeze(0.0)
        self._balances.enter(self._stepper, 0.0)
        return True

    @rejoining
    def _look_at_trial(self, dt: float) -> None:
        if self.steps % LOOK_EVERY == 0:
            aside(self._stepper.check_sources)
        if (self.steps + 1) % LOOK_EVERY == 0:
            aside(self._stepper.scheme.watch_trial, dt)

    @rejoining
    def _end_of(self, dt: float, until: float) -> float:
        return until if dt == until - self.time else self.time + dt

    def _explicit_step(self, until: float) -> float | None:
        """Make a closed trial, with any repairs. Returns its step, or None to stop."""
        repair, dt = None, self._next_step(until)
        failures = self.closure.flash_failures
        while failure := self._try_step(dt, repair.rough if repair else None):
            has_failed = self.ranks.count(self.closure.flash_failures - failures)
            if has_failed and self.ranks.count(self.stop_wanted()):
                return None
            repair = repair or Repair(self._stepper, self.settings, self.time)
            dt = repair.next_try(*failure, dt)
        if repair:
            self.repairs, self.last_repair = self.repairs + repair.cells(), repair.place()
        return dt

    def _try_step(self, dt: float, rough: np.ndarray | None) -> tuple[np.ndarray, str] | None:
        """Make a closed trial. If that fails on any rank, returns its own cells and the cause."""
        stepper = self._stepper
        stepper.begin_trial()
        faults = self.integrator.advance(stepper, dt, self.last_dt, rough)
        if faults is not None or (faults := stepper.split_stage(dt)) is not None:
            return faults, _UNPHYSICAL
        return None if (faults := stepper.close_trial(dt)) is None else (faults, _UNCLOSED)

    @rejoining
    def _next_step(self, until: float) -> float:
        dt = self.stable_step()
        self.longest_step = max(self.longest_step, dt)
        if rate := self._stepper.before_step(self.time):
            dt = min(dt, self.integrator.longest_step(rate))
        if not self.time + dt > self.time:
            raise RunError(f"at t = {self.time:.6g} s, the stable time step has shrunk to {dt:g} s")
        return step_towards(until - self.time, dt)

    def _refuse(self, failed: np.ndarray) -> None:
        if self.ranks.count(len(failed)):
            message = describe(self._stepper, self.settings, self.flow.state, failed)
            raise RunError(f"at t = {self.time:.6g} s, {_UNCLOSED}: {message}")


def _open_sides(settings: Settings) -> list[int]:
    """List the numbers of the sides through which fluid can come and go."""
    sides = [side_in_effect(settings, name) for name in SIDES[: 4 if settings.grid.y else 2]]
    return [
        k
        for k, side in enumerate(sides)
        if any(part.kind not in CLOSED for part in (side, *side.patches))
    ]
