"""Boundary conditions, as the values that they put in the ghost cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.shortcuts import Shortcuts
from vleflow._jit.tape.operations import aside
from vleflow.solver.mesh.blocks import Blocks
from vleflow.solver.mesh.boxes import LEVEL, LOWS, numbered
from vleflow.solver.mesh.far_field import feed_stream, send_wave
from vleflow.solver.mesh.grid import FACE_AREA, GRAVITY, MEASURE, PER_WIDTH
from vleflow.solver.mesh.layout import (
    SPECIES,
    TEMPERATURE,
    TEMPERATURE_TREND,
    Layout,
    P,
    U,
    V,
    density_at,
    within,
)
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.mesh.transfer.kernels import PROLONG
from vleflow.solver.mesh.transfer.overlaps import ghost_overlaps
from vleflow.solver.mesh.transfer.plan import Transfer, rules_for
from vleflow.solver.problem.parts import SIDES, Boundary
from vleflow.solver.problem.patches import owners
from vleflow.solver.problem.settings import Settings

OUTFLOW, MIRROR, NO_SLIP, INFLOW, HELD_PRESSURE, RESERVOIR, MASS_FLOW = range(7)
# Their fluxes are imposed, by `open_boundaries`. Their ghost cells only continue the profiles.
OPEN_KINDS = {"pressure": HELD_PRESSURE, "reservoir": RESERVOIR, "mass-flow": MASS_FLOW}
_KINDS = {
    **OPEN_KINDS,
    "outflow": OUTFLOW,
    "wall": MIRROR,
    "symmetry": MIRROR,
    "no-slip": NO_SLIP,
    "inflow": INFLOW,
}
# What an array holds, and so which of its planes a condition sets. A plain one is only copied.
# So is a flat one, which a finer level gets without slopes. So are the last two, into the first
# layer alone. A whole one is a list whose first plane is its length. It is never blended.
STATE, MEDIUM, PLAIN, FLAT, BESIDE, WHOLE = range(6)

_FACES_PER_PART = 128  # the fewest that are worth handing to another thread
_FEWEST_TO_CONTINUE = 2.5  # cells across the domain
_STEEPEST_P = 0.3  # the share of p by which an open boundary's ghost cell may differ from the last

# A face on the boundary of the domain. A periodic side has none.
FACE = np.dtype(
    [
        ("kind", np.int64),
        ("cell", np.int64),  # the place in a plane of the cell inside it
        ("outward", np.int64),  # from that cell to the first ghost cell
        ("metric", np.int64),  # that cell's place in the metrics along the normal
        ("along", np.int64),  # the first of its faces on the last level, along the side
        ("count", np.int64),  # the number of those faces
        ("border", np.int64),  # its place in `Arrays.borders`
        ("side", np.int64),
        ("twin", np.int64),  # from a face beyond the grid's corner to the last face within it
        ("holds_T", np.int64),  # whether a mass flow has its T, and not its h
        ("knows_p", np.int64),  # whether its p is known, so that it may be supersonic
        ("at_cell", np.int64),  # whether, under gravity, p is that at the cell's centre
        ("drives", np.int64),  # whether an inflow's speed is a formula of t
        ("boils", np.int64),  # whether its stream has several phases
        ("area", np.float64),  # m2; 0 beyond a corner, and on the axis
        ("per_width", np.float64),  # 1/m, of the cell, along the normal
        ("gravity", np.float64),  # m/s2, in the cell, along the outward normal
        ("length", np.float64),  # m, of the domain, along the normal
        ("p", np.float64),
        ("T", np.float64),  # 0 where no temperature is set
        ("velocity", np.float64),
        ("flux", np.float64),
        ("opening", np.float64),
        ("opens_in", np.float64),
        ("open_share", np.float64),  # the rest of it is a wall, where a patch ends within it
        ("softness", np.float64),  # 1/Pa: d ln(rho) / dp of an inflow's stream
        ("heating", np.float64),  # its rho dh / dp
        ("liquid", np.float64),  # the liquids' share of the mass of the fluid outside
        ("rise", np.float64),  # Pa, from its stated p to that in the ghost cell
        # Of an outflow: as in `open_boundaries.records.FAR`, with p at the cell's centre.
        ("wave", np.float64),
        ("slip", np.float64),
        ("far_p", np.float64),
        ("pull", np.float64),
    ]
)


@dataclass
class Condition:
    """A side or a patch, the numbers of a rank's `faces` that it holds, and their centres."""

    key: str
    boundary: Boundary
    faces: np.ndarray
    x: np.ndarray
    y: np.ndarray
    is_new: bool = True
    T: Any = 0.0
    head: Any = 0.0  # Pa: the weight that its p gains


class GhostCells:
    """Fills the ghost cells of a rank's arrays, from other blocks and the boundary conditions.

    `open_boundaries` puts the values of the `conditions` in `faces`, and the planes of the state
    beyond each face in `outside`.
    """

    def __init__(
        self, settings: Settings, blocks: Blocks, layout: Layout, ranks: Ranks, kernels: Shortcuts
    ) -> None:
        self._blocks, mesh, levels = blocks, blocks.mesh, blocks.levels
        self.conditions: list[Condition] = []
        sides = [np.zeros(0, FACE)] * len(SIDES)
        for number in range(len(SIDES)):
            if len(own := np.flatnonzero(mesh.on_side(number)[blocks.numbers])):
                sides[number] = self._add_side(settings, number, own, sum(map(len, sides)))
        self.faces = np.concatenate(sides)
        self.outside = np.zeros((len(self.faces), SPECIES + layout.carried))
        count = len(sides[0]) + len(sides[1])
        axes = ((np.s_[:count], levels.x_metrics), (np.s_[count:], levels.y_metrics))
        self._sides = [
            (layout, self.faces[own], self.outside[own], metrics)
            for own, metrics in axes
            if len(self.faces[own])
        ]
        # On a grid of one or two cells, a layer is copied from an earlier one of the other side.
        is_thin = np.any(levels.shapes[0] < levels.ghosts)
        self._least = len(self.faces) if is_thin else _FACES_PER_PART
        self._kernels = kernels
        # Only stress reads a corner's velocity. It is a wall's image, whichever axis the wall has.
        is_wall = np.isin(self.faces["kind"][:count], (MIRROR, NO_SLIP)) & settings.has_stress
        ends = self.faces[(self.faces["twin"] != 0) & (self.faces["kind"] == OUTFLOW)]
        walls, meeting = np.nonzero(
            is_wall[:, None]
            & (self.faces["cell"][:count, None] == ends["cell"] + ends["twin"])
            & (self.faces["outward"][:count, None] == -ends["twin"])
        )
        self._corners = walls, ends["outward"][meeting]
        self.overlaps = found = ghost_overlaps(mesh, ranks.rank)
        # A prolongation's slopes need the coarse block's own ghost cells, so it comes last.
        turns = (found.finer != PROLONG, found.finer == PROLONG)
        self._transfers = [Transfer(found.only(t), mesh, mesh, ranks) for t in turns if t.any()]
        plain = rules_for(levels)
        flat, state = plain._replace(slopes=False), rules_for(levels, layout.species)
        x, y = np.ones_like(flat.lower_x), np.ones_like(flat.lower_y)
        whole = flat._replace(lower_x=x, lower_y=y)
        self._rules = state, plain, plain, flat, plain, whole  # by role

    def fill(self, array: np.ndarray, role: int) -> None:
        """Fill the ghost cells of (plane, J, I). Doing x before y fills the grid's corners too."""
        assert array.flags.c_contiguous
        for side in self._sides:
            self._fill_side(*side, array, role)
        if role == STATE and len(self._corners[0]):
            aside(self._fill_corners, array)
        self.exchange(array, role)

    def _fill_corners(self, state: np.ndarray) -> None:
        (layout, _, *others), walls = self._sides[0], self.faces[self._corners[0]]
        walls["cell"] += self._corners[1]
        self._fill_side(layout, walls, *others, state, STATE)

    def _fill_side(self, layout: Layout, faces: np.ndarray, *data: Any) -> None:
        self._kernels.in_parts(_fill, lambda _: (layout, faces, *data), len(faces), self._least)

    def exchange(self, array: np.ndarray, role: int) -> None:
        """Fill only those that lie in other blocks."""
        for transfer in self._transfers:
            transfer(array, array, self._rules[role])

    def given_cells(self) -> np.ndarray:
        """Return the places of the first ghost cells whose state an inflow gives."""
        faces = self.faces[self.faces["kind"] == INFLOW]
        return faces["cell"] + faces["outward"]

    def narrow(self, shares: np.ndarray) -> None:
        """Leave open only these shares of the faces of `Arrays.borders`."""
        faces, real = self.faces, self.faces["area"] > 0
        left = shares[faces["border"][real]]
        faces["area"][real] *= left
        # A patch that ends at a body's wall must not be narrowed twice.
        faces["open_share"][real] /= np.maximum(left, faces["open_share"][real])

    def _add_side(self, settings: Settings, number: int, own: np.ndarray, first: int) -> np.ndarray:
        levels, name = self._blocks.levels, SIDES[number]
        side, (faces, level, places) = (
            side_in_effect(settings, name),
            _side_faces(self._blocks, number, own),
        )
        owner, along = np.zeros(len(faces), int), np.zeros(len(faces))
        for each in np.unique(level):
            here, owned = level == each, owners(side, name, levels.grids[each])
            owner[here] = owned.part[places[here]]
            faces["open_share"][here] = owned.open_share[places[here]]
            along[here] = (levels.y if number < 2 else levels.x)[each][places[here]]
        ends = (levels.x_faces if number < 2 else levels.y_faces)[0]
        faces["length"], across = ends[-1] - ends[0], np.full(len(along), ends[-(number % 2)])
        x, y = (across, along) if number < 2 else (along, across)
        for place, part in enumerate((side, *side.patches)):
            if len(held := np.flatnonzero(owner == place)):
                faces["kind"][held] = _KINDS[part.kind]
                key = f"boundaries.{name}" + f".patches.{place - 1}" * bool(place)
                self.conditions.append(Condition(key, part, first + held, x[held], y[held]))
        bit, table, parts = 1 << number, self._blocks.table, (side, *side.patches)
        # A side with patches may have faces that are partly open.
        table["open_sides"][own] |= bit * (side.kind in OPEN_KINDS or bool(side.patches))
        # Numerical diffusion would pump mass through an inflow, and drag on a no-slip wall.
        table["tight_sides"][own] |= bit * any(p.kind in ("inflow", "no-slip") for p in parts)
        return faces


def side_in_effect(settings: Settings, name: str) -> Boundary:
    """Return a side's condition. The axis and a sphere's centre are always mirrors."""
    grid = settings.grid
    radius = {("axisymmetric", "bottom"): grid.y, ("spherical", "left"): grid.x}.get(
        (grid.geometry, name)
    )
    return (
        Boundary("symmetry") if radius and radius.start == 0 else getattr(settings.boundaries, name)
    )


def _side_faces(blocks: Blocks, side: int, own: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return some blocks' faces on a side, their levels, and their numbers along it.

    The bottom and the top have one more beyond each corner of the grid.
    """
    mesh, levels, own = blocks.mesh, blocks.levels, blocks.numbers[own]
    far, axis = side % 2, side // 2  # the axis along the side
    early, late = (mesh.on_side(end)[own] * axis for end in (0, 1))
    group, number = numbered((mesh.nx if axis else mesh.ny)[own] + early + late)
    block, level = own[group], mesh.boxes[own[group], LEVEL]
    along = mesh.boxes[block, LOWS[axis]] + number - early[group]
    across = far * (levels.shapes[level, 1 - axis] - 1)
    j, i = (across, along) if axis else (along, across)
    places, (line, column) = along.clip(0, levels.shapes[level, axis] - 1), levels.starts[level].T
    x, y, line, column = levels.x_metrics, levels.y_metrics, line + j, column + i

    faces = np.zeros(len(block), FACE)
    faces["side"], faces["twin"] = side, places - along
    faces["cell"], faces["border"] = mesh.place(block, j, i), mesh.border(block, side, along)
    faces["outward"] = (2 * far - 1) * (mesh.strides[block] if axis else 1)
    faces["count"] = 1 << (levels.last - level) * levels.halved[axis]
    faces["along"], faces["metric"] = places * faces["count"], line if axis else column
    faces["per_width"] = (y if axis else x)[PER_WIDTH, faces["metric"]]
    faces["gravity"] = (2 * far - 1) * (y if axis else x)[GRAVITY, faces["metric"]]
    if axis:
        faces["area"] = (
            levels.girth(levels.y_faces[0][-far]) * x[MEASURE, column] * (places == along)
        )
    else:
        faces["area"] = y[MEASURE, line] * x[FACE_AREA, column + far]
    return faces, level, places


@device
def _head(face: Record, metrics: np.ndarray, depth: int) -> float:
    """Return g dx along a face's outward normal, of the cell that lies so many cells within."""
    sign = 1 if face.outward > 0 else -1
    place = face.metric - depth * sign
    return sign * metrics[GRAVITY, place] / metrics[PER_WIDTH, place]


@device
def _continue_profiles(
    layout: Layout, face: Record, metrics: np.ndarray, layer: int, cell: Pointer, ghost: Pointer
) -> None:
    """Carry p and the normal velocity on by one cell, with the gentler of the last two slopes.

    The slope of p is what the fluid's weight leaves over.
    """
    if face.length * face.per_width < _FEWEST_TO_CONTINUE:
        return
    step = face.outward
    for plane in (P, U if abs(step) == 1 else V):
        q = at(cell, plane * layout.plane)
        near, far = q[0] - q[-step], q[-step] - q[-2 * step]
        for n in range(3 if plane == P and layout.hydrostatic_faces else 0):
            rho = density_at(layout, at(cell, -n * step), layout.plane)
            half = 0.5 * rho * _head(face, metrics, n)
            near, far = near - half * (n < 2), far - half * (n > 0)
        slope = within(near, abs(far)) if near * far > 0.0 else 0.0
        for _ in range(layer + 1):
            last = ghost[plane * layout.plane]
            ghost[plane * layout.plane] += (
                within(slope, _STEEPEST_P * last) if plane == P else slope
            )


@device
def _add_weight(
    layout: Layout, face: Record, metrics: np.ndarray, layer: int, cell: Pointer, ghost: Pointer
) -> None:
    """Under gravity, give a mirrored or copied pressure the weight of the fluid in between."""
    plane, weight = layout.plane, 0.0
    if face.kind == MIRROR or face.kind == NO_SLIP:
        for n in range(layer + 1):
            rho = density_at(layout, at(cell, -n * face.outward), plane)
            weight += (2.0 if n < layer else 1.0) * rho * _head(face, metrics, n)
    else:  # each ghost cell is as wide as its mirror image
        weight = 0.5 * density_at(layout, cell, plane) * _head(face, metrics, 0)
        for n in range(layer + 1):
            rho = density_at(layout, ghost, plane)
            weight += (1.0 if n < layer else 0.5) * rho * _head(face, metrics, n)
    ghost[P * layout.plane] += weight


@kernel
def _fill(
    layout: Layout, faces: np.ndarray, outside: np.ndarray, metrics: np.ndarray, array: np.ndarray,
    role: int, first: int, last: int,
) -> None:  # fmt: skip
    plane = layout.plane
    for layer in range(1 if role >= BESIDE else layout.ghosts_x):
        for n in range(first, last):
            face = faces[n]
            kind, outward = face.kind, face.outward
            ghost, source = at(array, face.cell + (layer + 1) * outward), at(array, face.cell)
            if kind == MIRROR or kind == NO_SLIP:
                source = at(source, -layer * outward)
            for k in range(1 if role == WHOLE and source[0] <= 1.0 else len(array)):
                ghost[k * plane] = source[k * plane]
            if role == STATE:
                normal, tangent = (U, V) if abs(outward) == 1 else (V, U)
                if kind == MIRROR or kind == NO_SLIP:
                    ghost[normal * plane] = -source[normal * plane]
                if kind == NO_SLIP:
                    ghost[tangent * plane] = 2.0 * face.velocity - source[tangent * plane]
                elif kind == OUTFLOW:
                    send_wave(layout, face, at(outside, n * outside.shape[1]), ghost)
                elif kind == INFLOW:
                    feed_stream(layout, face, at(outside, n * outside.shape[1]), ghost)
                elif kind >= HELD_PRESSURE:
                    _continue_profiles(layout, face, metrics, layer, source, ghost)
                if layout.hydrostatic_faces:
                    _add_weight(layout, face, metrics, layer, at(array, face.cell), ghost)
            elif role == MEDIUM and (kind == NO_SLIP or kind == INFLOW) and face.T > 0.0:
                # A wall has its temperature on the face, and an inflow in the ghost cell.
                beyond = 1.0 if kind == NO_SLIP else 0.0
                ghost[TEMPERATURE * plane] = face.T + beyond * (
                    face.T - source[TEMPERATURE * plane]
                )
                ghost[TEMPERATURE_TREND * plane] = -beyond * source[TEMPERATURE_TREND * plane]
