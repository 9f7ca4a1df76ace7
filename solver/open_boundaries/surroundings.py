"""What a run remembers of the fluid beyond its `outflow` and `inflow` sides.

Every rank advances all of it, and keeps it on the faces of the last level. So it is the same on any
blocks and ranks, and a checkpoint holds it as plain numbers.
"""

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.pointers import at
from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.mesh.boundaries import INFLOW, OUTFLOW, GhostCells
from vleflow.solver.mesh.grid import Levels
from vleflow.solver.mesh.layout import ROW, SPECIES, VOLUME, C, P, U, V
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.mesh.register import Register
from vleflow.solver.open_boundaries.inflow import advance_inflow, start_inflow
from vleflow.solver.open_boundaries.outflow import STEP, advance_outflows, start_outflow
from vleflow.solver.open_boundaries.reaches import find_reaches
from vleflow.solver.open_boundaries.records import FAR, SEEN
from vleflow.solver.problem.parts import SIDES, Array
from vleflow.solver.problem.settings import Settings

_COLUMNS = FAR.names or ()
_FAR_P, _FAR_RHO = _COLUMNS.index("p"), _COLUMNS.index("rho")
_TWO_CELLS = 1.5  # across the domain, without which nothing varies along the normal


class Surroundings:
    """Sets the waves that come in through a rank's faces. All ranks make the same calls."""

    def __init__(
        self, settings: Settings, levels: Levels, ranks: Ranks, register: Register
    ) -> None:
        self._settings, self._levels, self._ranks = settings, levels, ranks
        self._shape = (len(SIDES), levels.shapes[-1].max() if levels.ghosts[0] else 1)
        self._memory = register.keep_numbers(
            "surroundings", np.zeros((*self._shape, len(_COLUMNS)))
        )
        self._kernels, self._species = Shortcuts(), len(settings.fluid.names)

    def surround(self, ghosts: GhostCells) -> None:
        """Serve these faces from now on. Their conditions must have been set."""
        self._ghosts, own = ghosts, ghosts.faces
        faces = np.concatenate(self._ranks.gather(own.compress(own["twin"] == 0)))
        keys, own_keys = (f["side"] * self._shape[1] + f["along"] for f in (faces, own))
        order = np.argsort(keys)
        self._all, self._numbers = faces.take(order), np.searchsorted(keys[order], own_keys)
        kept, self._places, self._reaches = find_reaches(self._settings, self._levels, self._all)
        rows = np.full(len(faces), -1)
        rows[kept] = range(len(kept))
        self._rows = rows[self._numbers]  # of this rank's faces, in the records
        self._seen, self._far, steps = (np.zeros(len(kept), kind) for kind in (SEEN, FAR, STEP))
        self._seen_numbers = self._seen.view(float)
        self._records = (self._places, self._reaches, self._seen, self._far, steps)
        self._store = (self._memory, self._far.view(float).reshape(-1, len(_COLUMNS)))

    def along_sides(self, values: Array) -> Array:
        """Gather all ranks' rows of `values` by face, as (side, face of the last level, column)."""
        own, rows = self._ghosts.faces["twin"] == 0, np.zeros((len(self._all), values.shape[1]))
        rows[self._numbers[own]] = values[own]
        rows, whole = self._ranks.total(rows), np.zeros((*self._shape, values.shape[1]))
        for side in np.unique(self._all["side"]):
            here = self._all["side"] == side
            spread = rows[here].repeat(self._all["count"][here], axis=0)
            whole[side, : len(spread)] = spread
        return whole

    def start(self, state: Array, borders: Array) -> None:
        """Take the flow at the sides as that of the larger domain."""
        if len(self._places):
            self._look(state, borders, 0.0)
            self._kernels.call(_start, *self._records, *self._store)
            self.follow(state, borders, 0.0)

    def follow(self, state: Array, borders: Array, dt: float) -> None:
        """Go on over the step of `dt` that has led to `state`, or 0. Then set the faces."""
        if len(self._places):
            if dt > 0:
                self._look(state, borders, dt)
            faces = (self._ghosts.faces, self._rows)
            self._kernels.call(_follow, *self._records, *self._store, *faces, dt)

    def _look(self, state: Array, borders: Array, dt: float) -> None:
        ghosts, numbers = self._ghosts, self._seen_numbers
        faces = (ghosts.faces, self._rows, self._places, ghosts.outside)
        self._kernels.call(_look, *faces, self._species, state, borders, dt, self._seen, numbers)
        if self._ranks.size > 1:  # each number comes from one rank, so the sum is exact
            numbers[:] = self._ranks.total(numbers)


@kernel
def _look(
    faces: np.ndarray, rows: np.ndarray, places: np.ndarray, outside: np.ndarray, species: int,
    state: np.ndarray, borders: np.ndarray, dt: float, seen: np.ndarray, numbers: np.ndarray,
) -> None:  # fmt: skip
    """Fill in what is `seen` at this rank's faces, and clear the rest of its `numbers`."""
    plane = state.shape[1] * state.shape[2]
    for k in range(len(numbers)):
        numbers[k] = 0.0
    for n in range(len(faces)):
        face = faces[n]
        if rows[n] < 0 or face.twin:
            continue
        own, cell, sign = seen[rows[n]], at(state, face.cell), 1.0 if face.outward > 0 else -1.0
        normal, tangent = (U, V) if face.side < 2 else (V, U)
        own.p, own.c, own.given_p = cell[P * plane], cell[C * plane], face.p
        own.u, own.v = sign * cell[normal * plane], cell[tangent * plane]
        for k in range(SPECIES, SPECIES + species):
            own.rho += cell[k * plane]
            own.given_rho += outside[n, k]
        if face.length * face.per_width > _TWO_CELLS:
            inner = at(cell, -face.outward)
            own.dp, own.du = own.p - inner[P * plane], own.u - sign * inner[normal * plane]
            own.dv = own.v - inner[tangent * plane]
        # Pressures are those at the face, which do not depend on the cell's level.
        half = 0.5 * places[rows[n]].g_across / face.per_width
        own.p += half * (own.given_rho if face.kind == INFLOW else own.rho)
        own.given_p += half * own.given_rho * face.at_cell
        if face.kind == INFLOW:
            own.given_p, own.given_c = outside[n, P] + half * own.given_rho, outside[n, C]
            own.given_u, own.softness = sign * outside[n, normal], face.softness
            own.holds = own.given_u < 0.0 or face.drives
            if dt > 0.0:
                own.passed_u = sign * borders[0, face.border, VOLUME // ROW] / dt / face.open_share


@device
def _recall(places: np.ndarray, memory: np.ndarray, far: np.ndarray) -> None:
    """Give each face the mean of what the last level's faces in it have."""
    for n in range(len(places)):
        place = places[n]
        for k in range(far.shape[1]):
            first, more = memory[place.side, place.along, k], 0.0
            for m in range(place.along + 1, place.along + place.count):
                more += memory[place.side, m, k] - first
            far[n, k] = first + more / place.count


@device
def _remember(places: np.ndarray, memory: np.ndarray, far: np.ndarray) -> None:
    """Spread each face's values over the last level's faces, with the weight that p bears there."""
    for n in range(len(places)):
        place = places[n]
        weight = far[n, _FAR_RHO] * place.g_along * place.width
        for m in range(place.count):
            for k in range(far.shape[1]):
                memory[place.side, place.along + m, k] = far[n, k]
            memory[place.side, place.along + m, _FAR_P] += weight * ((m + 0.5) / place.count - 0.5)


@kernel
def _start(
    places: np.ndarray, reaches: np.ndarray, seen: np.ndarray, far: np.ndarray, steps: np.ndarray,
    memory: np.ndarray, numbers: np.ndarray,
) -> None:  # fmt: skip
    for n in range(len(far)):
        cell, own = seen[n], far[n]
        own.p, own.u, own.v, own.rho, own.c = cell.p, cell.u, cell.v, cell.rho, cell.c
        own.dp, own.du, own.dv, own.wave = 0.0, 0.0, 0.0, 0.0
    for k in range(len(reaches)):
        if reaches[k].is_inflow:
            start_inflow(places, reaches[k], seen, far)
        elif not reaches[k].has_p:
            start_outflow(places, reaches[k], seen, far)
    advance_outflows(places, reaches, seen, far, 0.0, steps)
    for n in range(len(far)):  # a given p draws the flow, and does not strike it
        far[n].wave = 0.0
    _remember(places, memory, numbers)


@kernel
def _follow(
    places: np.ndarray, reaches: np.ndarray, seen: np.ndarray, far: np.ndarray, steps: np.ndarray,
    memory: np.ndarray, numbers: np.ndarray, faces: np.ndarray, rows: np.ndarray, dt: float,
) -> None:  # fmt: skip
    if dt > 0.0:
        advance_outflows(places, reaches, seen, far, dt, steps)
        for k in range(len(reaches)):
            if reaches[k].is_inflow:
                advance_inflow(places, reaches[k], seen, far, dt)
        _remember(places, memory, numbers)
    _recall(places, memory, numbers)  # as a resumed run does, to the bit
    for n in range(len(faces)):
        if rows[n] >= 0:
            face, own = faces[n], far[rows[n]]
            if face.kind == OUTFLOW:
                face.wave, face.slip, face.pull = own.wave, own.slip, own.pull
                face.far_p = own.p - 0.5 * own.rho * places[rows[n]].g_across / face.per_width
            elif face.kind == INFLOW:
                face.rise = own.dp  # over the stated p
