"""What stands outside the boundaries, at each moment, and what it lets through them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from vleflow._errors import InputError, RunError
from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.closure.cell_flash import FlasherPool
from vleflow.solver.closure.cells import Cells
from vleflow.solver.closure.closure import Closure
from vleflow.solver.mesh.boundaries import (
    FAR_PRESSURE,
    INFLOW,
    OPEN_KINDS,
    PLAIN,
    Condition,
    GhostCells,
)
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.far_field import follow_flow
from vleflow.solver.mesh.grid import Block
from vleflow.solver.mesh.layout import C, Layout, U, V
from vleflow.solver.problem.cell_values import part_of
from vleflow.solver.problem.methods import BY_ENTHALPY
from vleflow.solver.problem.parts import SIDES, Array, FlowState, Varying
from vleflow.solver.problem.settings import Settings
from vleflow.solver.sides.open_faces import SEEDS, solve_faces

Resolve = Callable[[FlowState], tuple[Array, Array]]  # the planes of states, and their T

_FACES_PER_PART = 8
_LEAST, _MOST = np.finfo(float).tiny, np.finfo(float).max
_RANGES = {
    **dict.fromkeys(("p", "T"), (_LEAST, _MOST, "be positive and finite")),
    **dict.fromkeys(("velocity", "flux"), (-_MOST, _MOST, "be finite")),
    "opening": (0.0, 1.0, "lie between 0 and 1"),
}


class Surroundings:
    """Keeps the values of a rank's boundary faces up to date, and finds the open ones' fluxes."""

    def __init__(
        self, settings: Settings, block: Block, layout: Layout, ghosts: GhostCells,
        ranks: Decomposition, closure: Closure, resolve: Resolve,
    ) -> None:  # fmt: skip
        self._settings, self._block, self._layout = settings, block, layout
        self._ghosts, self._ranks, self._resolve = ghosts, ranks, resolve
        self._timed = [each for each in ghosts.conditions if each.boundary.varies_in_time()]
        self.varies = any(part.varies_in_time() for _, part in settings.boundaries.parts())
        # On every rank alike, so that all of them share their step's limit.
        self.is_active = self.varies or any(
            part.kind in OPEN_KINDS for _, part in settings.boundaries.parts()
        )
        self._set_all(ghosts.conditions, settings.start_time, InputError)
        faces = ghosts.faces
        self._open = np.flatnonzero(
            np.isin(faces["kind"], [*OPEN_KINDS.values()]) & (faces["area"] > 0)
        )
        self._far = np.flatnonzero(faces["kind"] == FAR_PRESSURE)
        self.has_far_field = any(part.p for _, part in settings.boundaries.parts())
        self._rates, self._kernels = np.empty(len(self._open)), Shortcuts()
        self._keys: dict[int, Array] = {}
        self._flashers: FlasherPool | None = None
        if any(part.kind in OPEN_KINDS for _, part in settings.boundaries.parts()):
            self._flashers = FlasherPool(settings.fluid, BY_ENTHALPY, transport=False)
            width = SEEDS + 2 * self._flashers.seed_length
            self._starts = closure.new_memory("open_faces", (len(self._open), width))

    def inflow_rate(self) -> float:
        """The largest (|u| + c) / dx of the inflows, which the time step must allow for too."""
        faces, states = self._ghosts.faces, self._ghosts.outside
        speeds = np.hypot(states[:, U], states[:, V]) + states[:, C]
        return float(
            np.max(speeds * faces["per_width"], initial=0.0, where=faces["kind"] == INFLOW)
        )

    def bring_to(self, time: float) -> None:
        """Work out the values that change with time."""
        self._set_all(self._timed, time, RunError)

    def take_as_ambient(self, state: Array) -> None:
        """What flows in through an outflow with `p` is what stood beside it in this `state`."""
        cells = self._ghosts.faces["cell"][self._far]
        self._ghosts.outside[self._far] = state.reshape(len(state), -1)[:, cells].T

    def follow_flow(self, state: Array, dt: float) -> None:
        """See `far_field`. All ranks must call."""
        if self.has_far_field:
            self._ghosts.fill(state, PLAIN)  # for the faces beside ghost cells
            data = (self._layout, self._ghosts.faces, self._far, state, dt, self._ghosts.means)
            self._kernels.call(follow_flow, *data)

    def far_means(self) -> Array:
        """The mean speeds of `far_field`, in the cells at their faces, as (side, y, x)."""
        planes, faces = np.zeros((len(SIDES), *self._block.shape)), self._ghosts.faces[self._far]
        planes.reshape(len(SIDES), -1)[faces["side"], faces["cell"]] = self._ghosts.means[self._far]
        return planes[self._block.interior]

    def set_far_means(self, means: Array) -> None:
        """Go on from the `far_means` of a checkpoint. All ranks must call."""
        planes, faces = np.zeros((len(SIDES), *self._block.shape)), self._ghosts.faces[self._far]
        planes[self._block.interior] = means
        self._ghosts.fill(planes, PLAIN)
        self._ghosts.means[self._far] = planes.reshape(len(SIDES), -1)[faces["side"], faces["cell"]]

    def impose(self, time: float, state: Array, cells: Cells, imposed: Array) -> float:
        """Write the open faces' fluxes. Returns the largest (|u| + c) / dx of any rank's sides."""
        rates = [self.inflow_rate() if self.varies else 0.0]
        if (flashers := self._flashers) is not None:
            ghosts = self._ghosts
            data = (self._layout, ghosts.faces, self._open, ghosts.outside, state, cells.conjugate)

            def arguments(thread: int) -> tuple:
                if thread not in self._keys:
                    self._keys[thread] = np.empty(self._layout.species + 1)
                own = (self._starts, self._keys[thread], imposed, self._rates, float(time))
                return flashers[thread], *data, cells.beta, *own

            rates += self._kernels.in_parts(
                solve_faces, arguments, len(self._open), _FACES_PER_PART
            )
        if (rate := self._ranks.highest(max(rates))) == np.inf:
            raise RunError(f"at t = {time:.6g} s, {self._ranks.first(self._describe_failure())}")
        return rate

    def _describe_failure(self) -> str | None:
        for number in self._open[np.isinf(self._rates)][:1]:
            key = next(each.key for each in self._ghosts.conditions if number in each.faces)
            j, i = self._ghosts.cells_of(np.array([number]))
            return (
                f"{key}: the fluid that passes {self._block.describe(j[0], i[0])} expands "
                "beyond the range of its model. Bring the pressures on the two sides closer, or "
                "choose another eos"
            )
        return None

    def _set_all(self, conditions: list[Condition], time: float, kind: type[Exception]) -> None:
        fault = None
        for condition in conditions:
            try:
                self._set(condition, time)
            except ValueError as error:
                when = f"at t = {time:.6g} s, " * (kind is RunError)
                fault = fault or f"{when}{condition.key}: {error}"
        if (self.varies or kind is InputError) and (fault := self._ranks.first(fault)):
            raise kind(fault)

    def _set(self, condition: Condition, time: float) -> None:
        given, faces, chosen = condition.boundary, self._ghosts.faces, condition.faces

        def on_faces(value: Any) -> Any:
            if isinstance(value, Varying):
                return value.at(condition.x, condition.y, time)
            return self._beside(value, chosen) if np.ndim(value) else value

        for name, (lowest, highest, demand) in _RANGES.items():
            value = getattr(given, name)
            if value is not None and (condition.is_new or isinstance(value, Varying)):
                value = np.asarray(on_faces(value))
                if not lowest <= value.min() <= value.max() <= highest:
                    raise InputError(f"{name} must {demand} all along the side")
                faces[name][chosen] = value
        faces["opens_in"][chosen] = given.opens_in
        if given.state is not None and (condition.is_new or given.state_varies_in_time()):
            state = replace(
                given.state,
                pair={name: on_faces(value) for name, value in given.state.pair.items()},
                fractions=tuple(map(on_faces, given.state.fractions)),
                u=on_faces(given.state.u),
                v=on_faces(given.state.v),
            )
            planes, condition.T = self._resolve(state)
            self._ghosts.outside[chosen, : len(planes)] = planes.T
            faces["holds_T"][chosen] = "T" in state.pair and "beta" not in state.pair
        if given.state is not None:
            faces["T"][chosen] = condition.T
        condition.is_new = False

    def _beside(self, value: Any, chosen: Array) -> Array:
        """Of a value over the grid, those in the cells at these faces of one side."""
        block, shape = self._block, self._settings.grid.shape
        j, i = self._ghosts.cells_of(chosen)
        j, i = j + block.rows.start, np.clip(i + block.columns.start, 0, shape[1] - 1)
        window = (slice(j.min(), j.max() + 1), slice(i.min(), i.max() + 1))
        return np.asarray(part_of(value, shape, window))[j - j.min(), i - i.min()]
