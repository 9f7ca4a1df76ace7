"""Evaluates the boundary conditions at each moment, and imposes the open sides' fluxes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from vleflow._errors import InputError, RunError
from vleflow._jit.shortcuts import Shortcuts
from vleflow._jit.tape.operations import aside, leave
from vleflow.solver.closure.cell_flash import FlasherPool
from vleflow.solver.closure.closure import Closure
from vleflow.solver.closure.key import key_length
from vleflow.solver.mesh.blocks import Blocks
from vleflow.solver.mesh.boundaries import (
    INFLOW,
    MASS_FLOW,
    OPEN_KINDS,
    OUTFLOW,
    Condition,
    GhostCells,
)
from vleflow.solver.mesh.grid import Levels
from vleflow.solver.mesh.layout import SPECIES, C, Layout, U, V
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.mesh.register import Register
from vleflow.solver.open_boundaries.head import side_head
from vleflow.solver.open_boundaries.isentrope import guesses_length
from vleflow.solver.open_boundaries.open_faces import Boiling, solve_faces
from vleflow.solver.open_boundaries.surroundings import Surroundings
from vleflow.solver.open_boundaries.throats import GUESSES, Throats, liquid_fraction_of
from vleflow.solver.problem.cell_values import part_of
from vleflow.solver.problem.methods import BY_ENTHALPY
from vleflow.solver.problem.parts import Array, FlowState, Varying
from vleflow.solver.problem.settings import Settings

Resolve = Callable[[FlowState], tuple[Array, Any]]  # the planes of states, and their flash


_LEAST, _MOST = np.finfo(float).tiny, np.finfo(float).max
_RANGES = {
    **dict.fromkeys(("p", "T"), (_LEAST, _MOST, "be positive and finite")),
    **dict.fromkeys(("velocity", "flux"), (-_MOST, _MOST, "be finite")),
    "opening": (0.0, 1.0, "lie between 0 and 1"),
}


class OpenBoundaries:
    """Keeps the values of a rank's boundary faces up to date, and finds the open ones' fluxes."""

    _ghosts: GhostCells
    # By layer of the last level, the weight that the initial pressure has gained, and bears.
    head: tuple[Array, Array] | None = None

    def __init__(
        self, settings: Settings, levels: Levels, ranks: Ranks, closure: Closure, resolve: Resolve,
        scalars: list[Any], register: Register,
    ) -> None:  # fmt: skip
        """Set up the sides. `scalars` are the models' values per mass in the fluid fed in.

        Each is a number, or a function of that fluid's `State`.
        """
        self._settings, self._ranks, self._scalars = settings, ranks, scalars
        self._closure, self._resolve = closure, resolve
        parts = [part for _, part in settings.boundaries.parts()]
        self.varies = any(part.varies_in_time() for part in parts)
        self.surroundings = Surroundings(settings, levels, ranks, register)
        self.throats, self._kernels = Throats(settings, ranks), Shortcuts()
        self._keys: dict[int, Array] = {}
        self._ambient: Array | None = None
        self._flashers: FlasherPool | None = None
        if any(part.kind in OPEN_KINDS for part in parts):
            self._flashers = FlasherPool(
                settings.fluid, BY_ENTHALPY, None, False, closure.parachors
            )
        # On every rank alike, so that all of them share their step's limit.
        self.is_active = self.varies or self._flashers is not None

    def surround(
        self, blocks: Blocks, layout: Layout, ghosts: GhostCells, time: float, unboiled: int
    ) -> None:
        """Set the faces of these blocks, in place of any others. All ranks must call.

        `unboiled` is the plane of that scalar in a state, or 0.
        """
        self._blocks, self._layout, self._ghosts, faces = blocks, layout, ghosts, ghosts.faces
        self._timed = [each for each in ghosts.conditions if each.boundary.varies_in_time()]
        is_start = time == self._settings.start_time
        self._set_all(ghosts.conditions, time, InputError if is_start else RunError, True)
        self._open = np.flatnonzero(
            np.isin(faces["kind"], [*OPEN_KINDS.values()]) & (faces["area"] > 0)
        )
        self._rates = np.empty(len(self._open))
        self._boiling = Boiling(unboiled, self._settings.grid.geometry == "duct")
        if self._flashers is not None:
            width = GUESSES + 2 * guesses_length(self._flashers.seed_length)
            self._starts = self._closure.new_memory("open_faces", (len(self._open), width))
            self.throats.watch(faces[self._open], self._starts)
        self.surroundings.surround(ghosts)
        self._set_ambient()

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
        """Remember the fluid that starts beside each face."""
        beside = state.reshape(len(state), -1)[:, self._ghosts.faces["cell"]].T
        self._ambient = self.surroundings.along_sides(beside)
        self._set_ambient()

    def _set_ambient(self) -> None:
        """That fluid enters at an outflow with `p`. If supersonic, a mass flow may be so too."""
        if self._ambient is not None:
            faces = self._ghosts.faces
            ambient = self._ambient[faces["side"], faces["along"] + faces["count"] // 2]
            self._ghosts.outside[faces["kind"] == OUTFLOW] = ambient[faces["kind"] == OUTFLOW]
            speed = np.where(faces["side"] < 2, ambient[:, U], ambient[:, V])
            is_fast = -np.sign(faces["outward"]) * speed > ambient[:, C]
            faces["knows_p"] |= is_fast & (faces["kind"] == MASS_FLOW)

    def impose(
        self, time: float, state: Array, energy: Array, closed: Array, imposed: Array
    ) -> float:
        """Write the open faces' fluxes. Returns the largest (|u| + c) / dx of any rank's sides."""
        rates = [aside(self.inflow_rate) if self.varies else 0.0]
        if (flashers := self._flashers) is not None:
            ghosts = self._ghosts
            data = (self._layout, ghosts.faces, self._open, ghosts.outside, state, energy)

            def arguments(thread: int) -> tuple:
                if thread not in self._keys:
                    self._keys[thread] = np.empty(key_length(self._layout.species))
                own = (self._starts, self._keys[thread], imposed, self._rates, time)
                return flashers[thread], *data, closed, self._boiling, *own

            rates += self._kernels.in_parts(solve_faces, arguments, len(self._open), 1)
        if (rate := self._ranks.highest(max(rates))) == np.inf:
            leave()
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
                faces[name][chosen] = self._with_head(condition, value) if name == "p" else value
        if condition.is_new:
            faces["opens_in"][chosen], faces["knows_p"][chosen] = given.opens_in, given.gives_p
        if given.state is not None and (condition.is_new or given.state_varies_in_time()):
            pair = {name: on_faces(value) for name, value in given.state.pair.items()}
            if "p" in pair:
                pair["p"] = self._with_head(condition, pair["p"])
            state = replace(
                given.state,
                pair=pair,
                fractions=tuple(map(on_faces, given.state.fractions)),
                u=on_faces(given.state.u),
                v=on_faces(given.state.v),
            )
            planes, found = self._resolve(state)
            condition.T = found.T
            if given.kind != "inflow":
                faces["liquid"][chosen] = liquid_fraction_of(found)
            if given.kind == "inflow":
                self._describe_stream(condition, found)
            self._ghosts.outside[chosen, : len(planes)] = planes.T
            for plane, value in enumerate(self._scalars, len(planes)):
                value = value(found) if callable(value) else value
                self._ghosts.outside[chosen, plane] = value * planes[SPECIES:-1].sum(axis=0)
            faces["holds_T"][chosen] = "T" in state.pair and "beta" not in state.pair
        if given.state is not None:
            faces["T"][chosen] = condition.T
        condition.is_new = False

    def _describe_stream(self, condition: Condition, found: Any) -> None:
        """Note how an inflow's fluid answers a pressure, and whether its speed changes."""
        faces, chosen, state = self._ghosts.faces, condition.faces, condition.boundary.state
        faces["boils"][chosen] = boils = found.phases > 1
        faces["softness"][chosen] = np.where(boils, found.kappa_s, found.kappa_T)
        faces["heating"][chosen] = 1 - found.alpha_p * found.T
        speed = getattr(state, "u" if faces["side"][chosen[0]] < 2 else "v")
        faces["drives"][chosen] = isinstance(speed, Varying) and speed.timed

    def _with_head(self, condition: Condition, p: Any) -> Any:
        if self.head is None:
            return p
        given, faces, chosen = condition.boundary, self._ghosts.faces, condition.faces
        if condition.is_new:
            found = side_head(self._settings, self._blocks.levels, self.head, given, faces[chosen])
            condition.head, faces["at_cell"][chosen] = found
        return p + condition.head

    def _beside(self, value: Any, chosen: np.ndarray) -> Array:
        """Pick, from a value over the grid, the cells at these faces of one side."""
        faces, shape = self._ghosts.faces[chosen], self._settings.grid.finest.shape
        side, along = faces["side"][0], faces["along"] + faces["count"] // 2
        across = np.full(len(along), side % 2 * (shape[1 - side // 2] - 1))
        j, i = (along, across) if side < 2 else (across, along)
        window = (slice(j.min(), j.max() + 1), slice(i.min(), i.max() + 1))
        return np.asarray(part_of(value, shape, window))[j - j.min(), i - i.min()]
