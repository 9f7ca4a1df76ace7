"""What stands outside the boundaries, at each moment, and what it lets through them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from vleflow._errors import InputError, RunError
from vleflow._jit.threads import in_parts
from vleflow.solver.closure.cell_flash import FlasherPool
from vleflow.solver.closure.cells import Cells
from vleflow.solver.closure.closure import Closure
from vleflow.solver.mesh.boundaries import INFLOW, OPEN_KINDS, Condition, GhostCells
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.grid import Block
from vleflow.solver.mesh.layout import C, Layout, U, V
from vleflow.solver.problem.cell_values import part_of
from vleflow.solver.problem.methods import BY_ENTHALPY
from vleflow.solver.problem.parts import Array, FlowState, Varying
from vleflow.solver.problem.settings import Settings
from vleflow.solver.sides.open_faces import SEEDS, solve_faces

Resolve = Callable[[FlowState], tuple[Array, Array]]  # the planes of states, and their T

_FACES_PER_PART = 8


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

    def impose(self, time: float, state: Array, cells: Cells, imposed: Array) -> float:
        """Write the open faces' fluxes. Returns the largest (|u| + c) / dx of any rank's sides."""
        rate, speeds = self.inflow_rate() if self.varies else 0.0, np.empty(len(self._open))
        if (flashers := self._flashers) is not None:
            ghosts = self._ghosts
            data = (self._layout, ghosts.faces, self._open, ghosts.outside, state, cells.conjugate)

            def arguments(thread: int) -> tuple:
                key = np.empty(self._layout.species + 1)
                return flashers[thread], *data, cells.beta, self._starts, key, imposed, speeds

            in_parts(solve_faces, arguments, len(speeds), _FACES_PER_PART)
            rate = (speeds * ghosts.faces["per_width"][self._open]).max(initial=rate)
        rate = self._ranks.stack(np.array([rate])).max()
        if np.isnan(rate):
            fault = self._ranks.first(self._describe_failure(speeds))
            raise RunError(f"at t = {time:.6g} s, {fault}")
        return float(rate)

    def _describe_failure(self, speeds: Array) -> str | None:
        for number in self._open[np.isnan(speeds)][:1]:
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

        numbers = {
            name: on_faces(getattr(given, name) or 0.0) for name in ("p", "T", "velocity", "flux")
        }
        for name, value in numbers.items():
            positive = name in ("p", "T") and getattr(given, name) is not None
            if not np.all(np.isfinite(value) & ((value > 0) | (not positive))):
                raise InputError(
                    f"{name} must be {'positive and ' * positive}finite all along the side"
                )
            faces[name][chosen] = value
        opening = on_faces(given.opening)
        if not np.all((opening >= 0) & (opening <= 1)):
            raise InputError("opening must lie between 0 and 1 all along the side")
        faces["opening"][chosen] = opening * (
            min(time / given.opens_in, 1) if given.opens_in else 1
        )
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
