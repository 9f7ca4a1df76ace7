"""Evaluates the boundary conditions at each moment, and imposes the open sides' fluxes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from vleflow._errors import InputError, RunError
from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.closure.cell_flash import FlasherPool
from vleflow.solver.closure.closure import Closure
from vleflow.solver.closure.key import key_length
from vleflow.solver.mesh.blocks import Blocks
from vleflow.solver.mesh.boundaries import FAR_PRESSURE, INFLOW, OPEN_KINDS, Condition, GhostCells
from vleflow.solver.mesh.boxes import numbered
from vleflow.solver.mesh.far_field import follow_flow
from vleflow.solver.mesh.layout import SPECIES, C, Layout, U, V
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.mesh.register import Register
from vleflow.solver.open_boundaries.open_faces import SEEDS, solve_faces
from vleflow.solver.problem.cell_values import part_of
from vleflow.solver.problem.methods import BY_ENTHALPY
from vleflow.solver.problem.parts import SIDES, Array, FlowState, Varying
from vleflow.solver.problem.settings import Settings

Resolve = Callable[[FlowState], tuple[Array, Array]]  # the planes of states, and their T

_FACES_PER_PART = 8
_LEAST, _MOST = np.finfo(float).tiny, np.finfo(float).max
_RANGES = {
    **dict.fromkeys(("p", "T"), (_LEAST, _MOST, "be positive and finite")),
    **dict.fromkeys(("velocity", "flux"), (-_MOST, _MOST, "be finite")),
    "opening": (0.0, 1.0, "lie between 0 and 1"),
}


class OpenBoundaries:
    """Keeps the values of a rank's boundary faces up to date, and finds the open ones' fluxes."""

    _ghosts: GhostCells
    _far: np.ndarray  # the numbers of the far field's faces

    def __init__(
        self, settings: Settings, ranks: Ranks, closure: Closure, resolve: Resolve,
        scalars: list[float], register: Register,
    ) -> None:  # fmt: skip
        """Set up the sides. `scalars` are the models' values per mass in the fluid fed in."""
        self._settings, self._ranks, self._scalars = settings, ranks, scalars
        self._closure, self._resolve = closure, resolve
        parts = [part for _, part in settings.boundaries.parts()]
        self.varies = any(part.varies_in_time() for part in parts)
        self._has_far_field = any(part.p for part in parts)
        if self._has_far_field:
            register.copied["far_field"] = self._far_means, self._set_far_means
        self._kernels = Shortcuts()
        self._keys: dict[int, Array] = {}
        self._ambient: Array | None = None
        self._flashers: FlasherPool | None = None
        if any(part.kind in OPEN_KINDS for part in parts):
            self._flashers = FlasherPool(settings.fluid, BY_ENTHALPY, transport=None)
        # On every rank alike, so that all of them share their step's limit.
        self.is_active = self.varies or self._flashers is not None

    def surround(self, blocks: Blocks, layout: Layout, ghosts: GhostCells, time: float) -> None:
        """Set the faces of these blocks, in place of any others. All ranks must call."""
        if self._ambient is not None:  # the far field goes on from the earlier blocks
            means = self._along_sides(self._ghosts.means[self._far])
        self._blocks, self._layout, self._ghosts, faces = blocks, layout, ghosts, ghosts.faces
        self._timed = [each for each in ghosts.conditions if each.boundary.varies_in_time()]
        is_start = time == self._settings.start_time
        self._set_all(ghosts.conditions, time, InputError if is_start else RunError, True)
        self._open = np.flatnonzero(
            np.isin(faces["kind"], [*OPEN_KINDS.values()]) & (faces["area"] > 0)
        )
        self._far = np.flatnonzero((faces["kind"] == FAR_PRESSURE) & (faces["twin"] == 0))
        self._rates = np.empty(len(self._open))
        if self._flashers is not None:
            width = SEEDS + 2 * self._flashers.seed_length
            self._starts = self._closure.new_memory("open_faces", (len(self._open), width))
        if self._ambient is not None:
            ghosts.outside[self._far] = self._at_faces(self._ambient, self._far)
            ghosts.means[self._far] = self._at_faces(means, self._far)
            self._fill_corners()

    def inflow_rate(self) -> float:
        """Return the inflows' largest (|u| + c) / dx, which limits the time step too."""
        faces, states = self._ghosts.faces, self._ghosts.outside
        speeds = np.hypot(states[:, U], states[:, V]) + states[:, C]
        return float(
            np.max(speeds * faces["per_width"], initial=0.0, where=faces["kind"] == INFLOW)
        )

    def bring_to(self, time: float) -> None:
        """Work out the values that change with time."""
        self._set_all(self._timed, time, RunError, self.varies)

    def take_as_ambient(self, state: Array) -> None:
        """Take the cells beside each outflow with `p` as the fluid that flows in there."""
        if self._has_far_field:
            beside = state.reshape(len(state), -1)[:, self._ghosts.faces["cell"][self._far]].T
            self._ghosts.outside[self._far], self._ambient = beside, self._along_sides(beside)
            self._fill_corners()

    def follow_flow(self, state: Array, dt: float) -> None:
        """Advance the far field's mean speeds over a step."""
        if self._has_far_field:
            data = (self._layout, self._ghosts.faces, self._far, state, dt, self._ghosts.means)
            self._kernels.call(follow_flow, *data)

    def _far_means(self) -> Array:
        """Return the far field's mean speeds, in the cells at their faces, as (side, *interior)."""
        planes, faces = np.zeros((len(SIDES), *self._blocks.shape)), self._ghosts.faces[self._far]
        planes.reshape(len(SIDES), -1)[faces["side"], faces["cell"]] = self._ghosts.means[self._far]
        return planes[self._blocks.interior]

    def _set_far_means(self, means: Array) -> None:
        """Go on from the far field's mean speeds in a checkpoint."""
        planes, faces = np.zeros((len(SIDES), *self._blocks.shape)), self._ghosts.faces[self._far]
        planes[self._blocks.interior] = means
        self._ghosts.means[self._far] = planes.reshape(len(SIDES), -1)[faces["side"], faces["cell"]]

    def _along_sides(self, values: Array) -> Array:
        """Gather all ranks' values at the far field's faces, as (side, finest face)."""
        length = self._blocks.levels.shapes[-1].max()
        whole = np.full((len(SIDES), length, *values.shape[1:]), np.nan)
        faces = self._ghosts.faces[self._far]
        for side, along, count, own in self._ranks.gather(
            (faces["side"], faces["along"], faces["count"], values)
        ):
            face, number = numbered(count)
            whole[side[face], along[face] + number] = own[face]
        # Where a patch ends within a face, other blocks may round it in another way.
        for side in whole:
            if len(known := np.flatnonzero(~np.isnan(side.reshape(length, -1)[:, 0]))):
                side[:] = side[known[np.searchsorted((known[1:] + known[:-1]) / 2, range(length))]]
        return whole

    def _at_faces(self, whole: Array, chosen: np.ndarray) -> Array:
        faces = self._ghosts.faces[chosen]
        return whole[faces["side"], faces["along"] + faces["count"] // 2]

    def _fill_corners(self) -> None:
        faces, outside = self._ghosts.faces, self._ghosts.outside
        beyond = np.flatnonzero((faces["kind"] == FAR_PRESSURE) & (faces["twin"] != 0))
        outside[beyond] = outside[beyond + faces["twin"][beyond]]

    def impose(
        self, time: float, state: Array, energy: Array, beta: Array, imposed: Array
    ) -> float:
        """Write the open faces' fluxes. Returns the largest (|u| + c) / dx of any rank's sides."""
        rates = [self.inflow_rate() if self.varies else 0.0]
        if (flashers := self._flashers) is not None:
            ghosts = self._ghosts
            data = (self._layout, ghosts.faces, self._open, ghosts.outside, state, energy)

            def arguments(thread: int) -> tuple:
                if thread not in self._keys:
                    self._keys[thread] = np.empty(key_length(self._layout.species))
                own = (self._starts, self._keys[thread], imposed, self._rates, float(time))
                return flashers[thread], *data, beta, *own

            rates += self._kernels.in_parts(
                solve_faces, arguments, len(self._open), _FACES_PER_PART
            )
        if (rate := self._ranks.highest(max(rates))) == np.inf:
            raise RunError(
                f"at t = {time:.6g} s, {self._ranks.first_message(self._describe_failure())}"
            )
        return rate

    def _describe_failure(self) -> str | None:
        for number in self._open[np.isinf(self._rates)][:1]:
            key = next(each.key for each in self._ghosts.conditions if number in each.faces)
            place = self._blocks.describe(self._ghosts.faces["cell"][number])
            return (
                f"{key}: the fluid that passes {place} expands "
                "beyond the range of its model. Bring the pressures on the two sides closer, or "
                "choose another eos"
            )
        return None

    def _set_all(
        self, conditions: list[Condition], time: float, kind: type[Exception], shared: bool
    ) -> None:
        fault = None
        for condition in conditions:
            try:
                self._set(condition, time)
            except ValueError as error:
                when = f"at t = {time:.6g} s, " * (kind is RunError)
                fault = fault or f"{when}{condition.key}: {error}"
        if shared and (fault := self._ranks.first_message(fault)):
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
            for plane, value in enumerate(self._scalars, len(planes)):
                self._ghosts.outside[chosen, plane] = value * planes[SPECIES:-1].sum(axis=0)
            faces["holds_T"][chosen] = "T" in state.pair and "beta" not in state.pair
        if given.state is not None:
            faces["T"][chosen] = condition.T
        condition.is_new = False

    def _beside(self, value: Any, chosen: np.ndarray) -> Array:
        """Pick, from a value over the grid, the cells at these faces of one side."""
        faces, shape = self._ghosts.faces[chosen], self._settings.grid.finest.shape
        side, along = faces["side"][0], faces["along"] + faces["count"] // 2
        across = np.full(len(along), side % 2 * (shape[1 - side // 2] - 1))
        j, i = (along, across) if side < 2 else (across, along)
        window = (slice(j.min(), j.max() + 1), slice(i.min(), i.max() + 1))
        return np.asarray(part_of(value, shape, window))[j - j.min(), i - i.min()]
