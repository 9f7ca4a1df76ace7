"""Boundary conditions, as the values that they put in the ghost cells."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.far_field import send_wave
from vleflow.solver.mesh.grid import FACE_AREA, MEASURE, PER_WIDTH, Block
from vleflow.solver.mesh.layout import (
    SPECIES,
    TEMPERATURE,
    TEMPERATURE_TREND,
    Layout,
    P,
    U,
    V,
    within,
)
from vleflow.solver.problem.parts import SIDES, Boundary
from vleflow.solver.problem.patches import owners
from vleflow.solver.problem.settings import Settings

OUTFLOW, FAR_PRESSURE, MIRROR, NO_SLIP, PERIODIC, INFLOW, HELD_PRESSURE, RESERVOIR, MASS_FLOW = (
    range(9)
)
# Their fluxes are imposed, by `sides.open_faces`. Their ghost cells only continue the profiles.
OPEN_KINDS = {"pressure": HELD_PRESSURE, "reservoir": RESERVOIR, "mass-flow": MASS_FLOW}
_KINDS = {
    **OPEN_KINDS,
    "outflow": OUTFLOW,
    "wall": MIRROR,
    "symmetry": MIRROR,
    "no-slip": NO_SLIP,
    "periodic": PERIODIC,
    "inflow": INFLOW,
}
# What an array holds, and so which of its planes a condition sets. A plain one is only copied.
STATE, MEDIUM, PLAIN = range(3)

_FEWEST_TO_CONTINUE = 2.5  # cells across the domain
_STEEPEST_P = 0.3  # the share of p by which an open boundary's ghost cell may differ from the last

# A face on the boundary of the domain.
FACE = np.dtype(
    [
        ("kind", np.int64),
        ("cell", np.int64),  # the place in a plane of the cell inside it
        ("outward", np.int64),  # from that cell to the first ghost cell
        ("depth", np.int64),  # the rank's cells behind it
        ("edge", np.int64),  # its place in `sweep.Arrays.edges`
        ("side", np.int64),
        ("twin", np.int64),  # from a face beyond the grid's corner to the last face within it
        ("holds_T", np.int64),  # whether a mass flow has its T, and not its h
        ("area", np.float64),  # m2; 0 beside ghost cells, and where nothing leaves the domain
        ("per_width", np.float64),  # 1/m, of the cell, along the normal
        ("length", np.float64),  # m, of the domain, along the normal
        ("p", np.float64),
        ("T", np.float64),  # 0 where no temperature is set
        ("velocity", np.float64),
        ("flux", np.float64),
        ("opening", np.float64),
        ("opens_in", np.float64),
        ("open_share", np.float64),  # the rest of it is a wall, where a patch ends within it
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


class GhostCells:
    """Fills the ghost cells of a rank's arrays, from its neighbours and the boundary conditions.

    `sides.surroundings` puts the values of the `conditions` in `faces`, and the planes of the state
    beyond each face in `outside`. `means` are the mean speeds of `far_field`.
    """

    def __init__(
        self, settings: Settings, block: Block, layout: Layout, ranks: Decomposition
    ) -> None:
        self._layout, self._ranks, self._block = layout, ranks, block
        self.conditions: list[Condition] = []
        sides = [np.zeros(0, FACE)] * len(SIDES)
        for number, name in enumerate(SIDES if settings.grid.y else SIDES[:2]):
            if ranks.neighbours[number] is None:
                side = side_in_effect(settings, name)
                sides[number] = self._add_side(settings, number, side, sum(map(len, sides)))
        self.faces = np.concatenate(sides)
        self.outside = np.zeros((len(self.faces), SPECIES + layout.carried))
        count = len(sides[0]) + len(sides[1])
        self.means = np.zeros(len(self.faces))
        self._across_x, self._across_y = (
            (layout, self.faces[own], self.outside[own], self.means[own], metrics[PER_WIDTH])
            for own, metrics in ((np.s_[:count], block.x_metrics), (np.s_[count:], block.y_metrics))
        )
        self._kernels = Shortcuts()

    def fill(self, array: np.ndarray, role: int) -> None:
        """Fill the ghost cells of (plane, J, I). Doing x before y fills the corners too."""
        assert array.flags.c_contiguous
        self._ranks.exchange(array, along_y=False)
        self._kernels.call(_fill, *self._across_x, array, role)
        if self._layout.ghosts_y:
            self._ranks.exchange(array, along_y=True)
            self._kernels.call(_fill, *self._across_y, array, role)

    def narrow(self, shares: np.ndarray) -> None:
        """Leave open only these shares of the faces of `sweep.Arrays.edges`."""
        faces, real = self.faces, self.faces["area"] > 0
        left = shares[faces["edge"][real]]
        faces["area"][real] *= left
        # A patch that ends at a body's wall must not be narrowed twice.
        faces["open_share"][real] /= np.maximum(left, faces["open_share"][real])

    def cells_of(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(j, i) of the cells at these faces, counted from the first interior one."""
        j, i = np.divmod(self.faces["cell"][chosen], self._layout.row)
        return j - self._layout.ghosts_y, i - self._layout.ghosts_x

    def _add_side(self, settings: Settings, number: int, side: Boundary, first: int) -> np.ndarray:
        block, key = self._block, f"boundaries.{SIDES[number]}"
        faces, places = _side_faces(settings, block, number)
        along = (block.y if number < 2 else block.x)[places]
        across = np.full(
            len(along), (block.x_faces if number < 2 else block.y_faces)[-(number % 2)]
        )
        x, y = (across, along) if number < 2 else (along, across)
        owned = owners(side, SIDES[number], settings.grid)
        owner, faces["open_share"] = owned.part[places], owned.open_share[places]
        for place, part in enumerate((side, *side.patches)):
            if len(own := np.flatnonzero(owner == place)):
                faces["kind"][own] = FAR_PRESSURE if part.p else _KINDS[part.kind]
                name = key + f".patches.{place - 1}" * bool(place)
                self.conditions.append(Condition(name, part, first + own, x[own], y[own]))
        if number >= 2 and settings.boundaries.left.kind != "periodic":
            faces["twin"] = places - (block.columns.start - block.ghosts[1] + np.arange(len(faces)))
        faces["side"] = number
        return faces


def side_in_effect(settings: Settings, name: str) -> Boundary:
    """The axis, and the centre of a sphere, are mirrors whatever the default."""
    grid = settings.grid
    radius = {("axisymmetric", "bottom"): grid.y, ("spherical", "left"): grid.x}.get(
        (grid.geometry, name)
    )
    return (
        Boundary("symmetry") if radius and radius.start == 0 else getattr(settings.boundaries, name)
    )


def sides_with(settings: Settings, ranks: Decomposition, kinds: Container[str]) -> int:
    """Bit k is set if the rank lies on side k, and a part of that is of one of these kinds."""
    sides = [getattr(settings.boundaries, name) for name in SIDES]
    return sum(
        (neighbour is None and any(part.kind in kinds for part in (side, *side.patches))) << k
        for k, (side, neighbour) in enumerate(zip(sides, ranks.neighbours, strict=True))
    )


def _side_faces(settings: Settings, block: Block, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The geometry of the block's faces on a side, and their numbers along it."""
    (gy, gx), far = block.ghosts, side % 2
    sign = 1 if far else -1
    if side < 2:
        j, i = np.arange(block.ny), far * (block.nx - 1)
        faces = np.zeros(block.ny, FACE)
        faces["cell"], faces["outward"], faces["depth"] = block.flat(j, i), sign, block.nx
        faces["edge"] = far * block.ny + j
        faces["area"] = block.y_metrics[MEASURE, gy + j] * block.x_metrics[FACE_AREA, gx + i + far]
        faces["per_width"] = block.x_metrics[PER_WIDTH, gx + i]
        faces["length"] = block.x_faces[-1] - block.x_faces[0]
        places = block.rows.start + j
    else:
        row, columns = far * (block.ny - 1), np.arange(-gx, block.nx + gx)
        faces = np.zeros(len(columns), FACE)
        faces["cell"], faces["outward"] = block.flat(row, columns), sign * block.shape[1]
        faces["depth"] = block.ny
        faces["edge"] = 2 * block.ny + far * block.nx + columns
        girth = block.girth(block.y_faces[-far])
        faces["area"][gx:-gx] = girth * block.x_metrics[MEASURE, gx:-gx]
        faces["per_width"] = block.y_metrics[PER_WIDTH, gy + row]
        faces["length"] = block.y_faces[-1] - block.y_faces[0]
        wraps = settings.boundaries.left.kind == "periodic"
        every = np.arange(len(block.x))
        places = every.take(block.columns.start + columns, mode="wrap" if wraps else "clip")
    if getattr(settings.boundaries, SIDES[side]).kind == "periodic":
        faces["area"] = 0.0
    return faces, places


@device
def _continue_profiles(
    layout: Layout, face: Record, normal: int, cell: Pointer, ghost: Pointer
) -> None:
    """Carry p and the normal velocity on by one cell, with the gentler of the last two slopes."""
    if face.length * face.per_width < _FEWEST_TO_CONTINUE:
        return
    for plane in (P, normal + 0):
        q, beyond = at(cell, plane * layout.plane), at(ghost, plane * layout.plane)
        near, far = q[0] - q[-face.outward], q[-face.outward] - q[-2 * face.outward]
        slope = within(near, abs(far)) if near * far > 0.0 else 0.0
        last = beyond[-face.outward]
        beyond[0] = last + (within(slope, _STEEPEST_P * last) if plane == P else slope)


@device
def _add_weight(
    layout: Layout, face: Record, per_width: np.ndarray, layer: int, cell: Pointer, ghost: Pointer
) -> None:
    """Under gravity, give a mirrored or copied pressure the weight of the fluid in between."""
    across_x, sign = abs(face.outward) == 1, 1 if face.outward > 0 else -1
    g = sign * (layout.gravity_x if across_x else layout.gravity_y)
    place = face.cell % layout.row if across_x else face.cell // layout.row
    mirrors, weight = face.kind == MIRROR or face.kind == NO_SLIP, 0.0
    for n in range(layer + 1):
        share = (2.0 if n < layer else 1.0) if mirrors else 1.0
        for k in range(layout.species):
            partial = cell[(SPECIES + k) * layout.plane - n * face.outward * mirrors]
            weight += share * partial / per_width[place - n * sign * mirrors]
    ghost[P * layout.plane] += g * weight


@kernel
def _fill(
    layout: Layout,
    faces: np.ndarray,
    outside: np.ndarray,
    means: np.ndarray,
    per_width: np.ndarray,
    array: np.ndarray,
    role: int,
) -> None:
    plane = layout.plane
    # Layer by layer, since on a grid of one or two cells a layer is copied from an earlier one.
    for layer in range(layout.ghosts_x):
        for n in range(len(faces)):
            face = faces[n]
            kind, outward = face.kind, face.outward
            ghost, source = at(array, face.cell + (layer + 1) * outward), at(array, face.cell)
            if kind == PERIODIC:
                source = at(ghost, -face.depth * outward)
            elif kind == MIRROR or kind == NO_SLIP:
                source = at(source, -layer * outward)
            for k in range(len(array)):
                ghost[k * plane] = source[k * plane]
            if role == STATE:
                normal, tangent = (U, V) if abs(outward) == 1 else (V, U)
                if kind == MIRROR or kind == NO_SLIP:
                    ghost[normal * plane] = -source[normal * plane]
                if kind == NO_SLIP:
                    ghost[tangent * plane] = 2.0 * face.velocity - source[tangent * plane]
                elif kind == FAR_PRESSURE:
                    ambient = at(outside, n * outside.shape[1])
                    send_wave(layout, face, means[n + face.twin], ambient, ghost)
                elif kind == INFLOW:
                    for k in range(len(array)):
                        ghost[k * plane] = outside[n, k]
                elif kind >= HELD_PRESSURE:
                    _continue_profiles(layout, face, normal, source, ghost)
                if kind < PERIODIC and layout.hydrostatic_faces:
                    _add_weight(layout, face, per_width, layer, at(array, face.cell), ghost)
            elif role == MEDIUM and (kind == NO_SLIP or kind == INFLOW) and face.T > 0.0:
                # A wall has its temperature on the face, and an inflow in the ghost cell.
                beyond = 1.0 if kind == NO_SLIP else 0.0
                ghost[TEMPERATURE * plane] = face.T + beyond * (
                    face.T - source[TEMPERATURE * plane]
                )
                ghost[TEMPERATURE_TREND * plane] = -beyond * source[TEMPERATURE_TREND * plane]
