"""The initial state: regions, painted in order on the cell centres."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vleflow._errors import FlashError, InputError
from vleflow.solver.closure.datum import energy_datum
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.grid import Block
from vleflow.solver.mesh.layout import SPECIES, C, P, U, V
from vleflow.solver.problem.cell_values import Computed
from vleflow.solver.problem.parts import Array, Box, Ellipse, FlowState, Region, Shock, Value
from vleflow.solver.problem.settings import Settings
from vleflow.thermo.fluid import Fluid

if TYPE_CHECKING:
    from vleflow.solver.solids.bodies import Bodies

# Cells flashed at once: a flash's results are several times the size of the solver's cell.
_BATCH = 16384
# A smoothed edge ends where a region's share is this close to 0 or 1.
_NEGLIGIBLE_SHARE = 1e-12
_NORMALS = {"+x": (1, 0), "-x": (-1, 0), "+y": (0, 1), "-y": (0, -1)}


class Resolved(NamedTuple):
    """States as the solver's planes, with the sensible energy last, and their temperatures."""

    planes: Array
    T: Array


class Painter:
    """Turns the states of the settings into the solver's variables."""

    def __init__(self, settings: Settings, block: Block, fluid: Fluid) -> None:
        self._settings, self._block, self._fluid = settings, block, fluid
        self._datum = energy_datum(settings.fluid)
        self._x, self._y = np.broadcast_arrays(block.x[block.columns], block.y[block.rows, None])

    def paint(self, ranks: Decomposition, head: Array | None, bodies: "Bodies | None") -> Array:
        """The planes of the block's interior, with the sensible energy last; 0 in the `bodies`.

        A `head` that broadcasts to the block is added to each pressure that a state gives.
        """
        planes = np.zeros((SPECIES + len(self._datum) + 1, *self._x.shape))
        wet = bodies.wet if bodies else True
        for number, region in enumerate(self._settings.initial):
            key, fault = f"initial.{number}", None
            share = self._share(region, bodies) * wet
            if isinstance(region.state.density, Computed):  # NaN in another run's bodies
                share = share * np.isfinite(self._on_cells("density", region.state.density))
            try:
                self._paint_region(region.state, share, head, planes)
            except (FlashError, InputError) as error:
                fault = f"{key}: {error}"
            if fault := ranks.first(fault):
                raise InputError(fault)
        bare = np.argwhere((planes[P] == 0) & wet)
        if place := ranks.first(self._block.describe(*bare[0]) if len(bare) else None):
            raise InputError(
                f"initial.0: the run has a body where this case has fluid, as in {place}. Put an "
                "entry before it, with the state there"
            )
        return planes

    def resolve(self, state: FlowState) -> Resolved:
        """A state whose values are numbers, or arrays along one axis."""
        return self._resolve(state, _values(state))

    def _share(self, region: Region, bodies: "Bodies | None") -> Array:
        if (shape := region.shape) is None:
            return np.broadcast_to(1.0, self._x.shape)
        flat = self._settings.grid.y is None and isinstance(shape, Ellipse)
        y = shape.center[1] if flat else self._y  # type: ignore[union-attr]
        depth = _depth(shape, self._x, y)
        if bodies and not any(self._settings.gravity):  # under which layers must stay level
            bodies.follow_walls(lambda x, y: _depth(shape, x, y), depth)
        if not region.smooth:
            return (depth >= 0).astype(float)
        share = 0.5 * (1 + np.tanh(2 * depth / region.smooth))
        return np.where(np.minimum(share, 1 - share) < _NEGLIGIBLE_SHARE, share.round(), share)

    def _paint_region(
        self, state: FlowState, share: Array, head: Array | None, planes: Array
    ) -> None:
        values = {name: self._on_cells(name, value) for name, value in _values(state).items()}
        if head is not None and "p" in values:
            values["p"] = np.broadcast_to(values["p"] + head, self._x.shape)
        uniform = not any(value.ndim for value in values.values())
        painted = self._resolve(state, values).planes if uniform else None
        cells, flat = np.flatnonzero(share), planes.reshape(len(planes), -1)
        for first in range(0, len(cells), _BATCH):
            batch = cells[first : first + _BATCH]
            if painted is None or not uniform:
                picked = {k: v.flat[batch] if v.ndim else v for k, v in values.items()}
                painted = self._resolve(state, picked).planes
            new = np.broadcast_to(painted, (len(planes), len(batch))).copy()
            shares = share.flat[batch]
            edge = shares < 1
            if edge.any():
                new[:, edge] = self._mix(flat[:, batch[edge]], new[:, edge], shares[edge])
            flat[:, batch] = new

    def _on_cells(self, name: str, value: Value) -> Array:
        """A number, or an array over the block."""
        if isinstance(value, Computed):
            return value[self._block.rows, self._block.columns]
        whole = self._settings.grid.shape
        given = value(self._x.copy(), self._y.copy()) if callable(value) else value
        shape = self._x.shape if callable(value) else whole
        try:
            array = np.asarray(given, float)
            spread = np.broadcast_to(array, shape) if array.ndim else array
        except (TypeError, ValueError):
            raise InputError(f"{name} must be numbers that broadcast to {shape}") from None
        if not np.isfinite(array).all():
            raise InputError(f"{name} is not finite everywhere")
        if array.ndim and not callable(value):
            return spread[self._block.rows, self._block.columns]
        return spread

    def _resolve(self, state: FlowState, values: Mapping[str, Any]) -> Resolved:
        names = range(len(state.fractions))
        fractions = np.stack(np.broadcast_arrays(*(values[f"fraction {k}"] for k in names)), -1)
        pair = {name: values[name] for name in state.pair}
        u, v = values["u"], values["v"]
        arguments: dict[str, Any] = {**pair, state.basis: fractions}
        found = self._fluid.flash(**arguments)
        if state.shock is not None:
            found, u, v, _ = shocked(self._fluid, found, u, v, state.shock)
            pair = {}
        if "density" in values:
            pair |= {"rho": values["density"], "e": pair["h"] - pair["p"] / values["density"]}
        return self._planes(found, pair, u, v)

    def _planes(self, found: Any, given: Mapping[str, Any], u: Any, v: Any) -> Resolved:
        """A flash's result as planes. A `given` p, rho or e keeps its bits, so stays uniform."""
        p, rho = given.get("p", found.p), given.get("rho", found.rho)
        Y = np.asarray(found.Y)
        columns = {P: p, U: u, V: v, C: found.c}
        rows = [
            *(columns[plane] for plane in range(SPECIES)),
            *(rho * Y[..., k] for k in range(Y.shape[-1])),
            rho * (given.get("e", found.e) - Y @ self._datum),
        ]
        planes = np.array(np.broadcast_arrays(*map(np.atleast_1d, rows)), float)
        return Resolved(planes, np.atleast_1d(found.T))

    def _mix(self, old: Array, new: Array, share: Array) -> Array:
        """Mix `share` by volume of the `new` fluid with the old, keeping their enthalpy."""
        blend = old + share * (new - old)
        partial = np.maximum(blend[SPECIES:-1], 0.0)  # rounding, where one side has none
        rho = partial.sum(axis=0)
        h = (blend[-1] + blend[P] + self._datum @ partial) / rho
        by_mass = share * new[SPECIES:-1].sum(axis=0) / rho
        u, v = (old[plane] + by_mass * (new[plane] - old[plane]) for plane in (U, V))
        found = self._fluid.flash(p=blend[P], h=h, Y=(partial / rho).T)
        return self._planes(found, {"p": blend[P]}, u, v).planes


def shocked(fluid: Fluid, ahead: Any, u: Any, v: Any, shock: Shock) -> tuple[Any, Any, Any, float]:
    """The state and the velocity behind a shock, and its speed through the fluid `ahead`."""
    from vleflow.solver.exact.hugoniot import behind_shock

    state, jump, speed = behind_shock(fluid, ahead, shock.mach, shock.p)
    along_x, along_y = _NORMALS[shock.direction]
    return state, u + along_x * jump, v + along_y * jump, speed


def _values(state: FlowState) -> dict[str, Value]:
    fractions = {f"fraction {k}": value for k, value in enumerate(state.fractions)}
    density = {} if state.density is None else {"density": state.density}
    return {**state.pair, **fractions, **density, "u": state.u, "v": state.v}


def _depth(shape: Box | Ellipse, x: Array, y: Array | float) -> Array:
    """How far points lie inside a shape, in m. For an ellipse, to first order from its edge."""
    if isinstance(shape, Box):
        depth = np.full(x.shape, np.inf)
        for span, place in ((shape.x, x), (shape.y, y)):
            if span is not None:
                depth = np.minimum(depth, np.minimum(place - span[0], span[1] - place))
        return depth
    cos, sin = np.cos(shape.angle), np.sin(shape.angle)
    dx, dy = x - shape.center[0], y - shape.center[1]
    a, b = shape.diameters[0] / 2, shape.diameters[1] / 2
    along, across = (cos * dx + sin * dy) / a, (cos * dy - sin * dx) / b
    radius, slope = np.hypot(along, across), np.hypot(along / a, across / b)
    reach = np.divide(radius, slope, out=np.full(x.shape, min(a, b)), where=slope > 0)
    return (1 - radius) * reach
