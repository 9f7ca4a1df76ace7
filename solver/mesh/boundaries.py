"""Boundary conditions, as the values that they put in the ghost cells."""

from collections.abc import Callable

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.grid import MEASURE, PER_WIDTH, Block
from vleflow.solver.mesh.layout import (
    SPECIES,
    TEMPERATURE,
    TEMPERATURE_TREND,
    C,
    Layout,
    P,
    U,
    V,
    within,
)
from vleflow.solver.problem.parts import SIDES, Boundary, FlowState
from vleflow.solver.problem.settings import Settings

OUTFLOW, FAR_PRESSURE, MIRROR, NO_SLIP, PERIODIC, INFLOW = range(6)
_KINDS = {
    "outflow": OUTFLOW,
    "wall": MIRROR,
    "symmetry": MIRROR,
    "no-slip": NO_SLIP,
    "periodic": PERIODIC,
    "inflow": INFLOW,
}
# What an array holds, and so which of its planes a condition sets. A plain one is only copied.
STATE, MEDIUM, PLAIN = range(3)

# Poinsot and Lele's sigma. More pulls the pressure back sooner, and reflects more of a long wave.
RELAXATION = 0.5
# The incoming wave changes a ghost cell's density by no more than this share.
_STRONGEST_WAVE = 0.25

# A face on the boundary of the domain.
FACE = np.dtype(
    [
        ("kind", np.int64),
        ("cell", np.int64),  # the place in a plane of the cell inside it
        ("outward", np.int64),  # from that cell to the first ghost cell
        ("depth", np.int64),  # the rank's cells behind it
        ("edge", np.int64),  # its place in `sweep.Arrays.edges`
        ("inflow", np.int64),  # its row of `Boundaries.inflows`
        ("area", np.float64),  # m2; 0 beside ghost cells, and where nothing leaves the domain
        ("per_width", np.float64),  # 1/m, of the cell, along the normal
        ("length", np.float64),  # m, of the domain, along the normal
        ("p", np.float64),
        ("T", np.float64),  # 0 where no temperature is set
        ("velocity", np.float64),
    ]
)


class GhostCells:
    """Fills the ghost cells of a rank's arrays, from its neighbours and the boundary conditions.

    `resolve` turns an inflow's state into a value for every plane, with the energy, and its T.
    """

    def __init__(
        self,
        settings: Settings,
        block: Block,
        layout: Layout,
        ranks: Decomposition,
        resolve: Callable[[FlowState, str], tuple[np.ndarray, float]],
    ) -> None:
        self._layout, self._ranks = layout, ranks
        inflows = [np.zeros(SPECIES + layout.carried)]
        sides = [np.zeros(0, FACE)] * len(SIDES)
        for number, name in enumerate(SIDES if settings.grid.y else SIDES[:2]):
            faces, along = _side_faces(settings, block, number)
            side: Boundary = getattr(settings.boundaries, name)
            if name == "bottom" and block.girth(block.y_faces[0]) == 0:
                side = Boundary("symmetry")
            for part in (side, *side.patches):
                low, high = part.span if part is not side and part.span else (-np.inf, np.inf)
                chosen, T = (low <= along) & (along <= high), part.T or 0.0
                if part.state is not None:
                    values, T = resolve(part.state, f"boundaries.{name}")
                    faces["inflow"][chosen] = len(inflows)
                    inflows.append(np.pad(values, (0, len(inflows[0]) - len(values))))
                faces["kind"][chosen] = FAR_PRESSURE if part.p else _KINDS[part.kind]
                faces["p"][chosen], faces["T"][chosen] = part.p or 0.0, T
                faces["velocity"][chosen] = part.velocity
            if ranks.neighbours[number] is None:
                sides[number] = faces
        self.inflows = np.array(inflows)
        self.faces = np.concatenate(sides)
        # m2, by face of `sweep.Arrays.edges`; negative where a flux along the axis comes in.
        self.outward_areas = np.zeros(2 * (block.nx + block.ny))
        real = self.faces[self.faces["area"] > 0]
        self.outward_areas[real["edge"]] = np.sign(real["outward"]) * real["area"]
        self._across_x, self._across_y = np.split(self.faces, [len(sides[0]) + len(sides[1])])

    def fill(self, array: np.ndarray, role: int) -> None:
        """Fill the ghost cells of (plane, J, I). Doing x before y fills the corners too."""
        self._ranks.exchange(array, along_y=False)
        _fill(self._layout, self._across_x, self.inflows, array, role)
        if self._layout.ghosts_y:
            self._ranks.exchange(array, along_y=True)
            _fill(self._layout, self._across_y, self.inflows, array, role)

    def inflow_rate(self) -> float:
        """The largest (|u| + c) / dx of the inflows, which the time step must allow for too."""
        states = self.inflows[self.faces["inflow"]]
        speeds = np.hypot(states[:, U], states[:, V]) + states[:, C]
        return float(np.max(speeds * self.faces["per_width"], initial=0.0))


def tight_sides(settings: Settings, ranks: Decomposition) -> tuple[bool, ...]:
    """The rank's sides on which any flux gives way to plain HLLC.

    Numerical diffusion would pump mass through an inflow, and drag on a no-slip wall.
    """
    sides = [getattr(settings.boundaries, name) for name in SIDES]
    return tuple(
        neighbour is None
        and any(part.kind in ("inflow", "no-slip") for part in (side, *side.patches))
        for side, neighbour in zip(sides, ranks.neighbours, strict=True)
    )


def _side_faces(settings: Settings, block: Block, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The geometry of the block's faces on a side, and their coordinates along it."""
    (gy, gx), far = block.ghosts, side % 2
    sign = 1 if far else -1
    if side < 2:
        j, i = np.arange(block.ny), far * (block.nx - 1)
        faces = np.zeros(block.ny, FACE)
        faces["cell"], faces["outward"], faces["depth"] = block.flat(j, i), sign, block.nx
        faces["edge"] = far * block.ny + j
        faces["area"] = block.y_metrics[MEASURE, gy + j]
        faces["per_width"] = block.x_metrics[PER_WIDTH, gx + i]
        faces["length"] = block.x_faces[-1] - block.x_faces[0]
        along = block.y[block.rows]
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
        along = block.x.take(block.columns.start + columns, mode="wrap" if wraps else "clip")
    if getattr(settings.boundaries, SIDES[side]).kind == "periodic":
        faces["area"] = 0.0
    return faces, along


@device
def _send_wave(layout: Layout, face: Record, normal: int, ghost: Pointer) -> None:
    """Add to a copy of the cell inside the sound wave that pulls its pressure to the far one.

    The incoming invariant w = p - rho c u then obeys dw/dt = -sigma c (1 - M^2) (p - p_far) / L
    (Poinsot and Lele, J. Comput. Phys. 101, 104). Outgoing waves meet no change.
    """
    plane, sign = layout.plane, 1.0 if face.outward > 0 else -1.0
    p, c, rho = ghost[P * plane], ghost[C * plane], 0.0
    mach = sign * ghost[normal * plane] / c
    if mach >= 1.0:
        return
    for k in range(layout.species):
        rho += ghost[(SPECIES + k) * plane]
    rise = (
        0.5 * RELAXATION * (1.0 + max(mach, -0.5)) * (face.p - p) / (face.per_width * face.length)
    )
    compression = within(rise / (rho * c * c), _STRONGEST_WAVE)
    ghost[P * plane] += compression * rho * c * c
    ghost[normal * plane] -= sign * compression * c
    for k in range(layout.carried):
        extra = p if SPECIES + k == layout.energy else 0.0  # the work done on the energy
        ghost[(SPECIES + k) * plane] += compression * (ghost[(SPECIES + k) * plane] + extra)


@kernel
def _fill(
    layout: Layout, faces: np.ndarray, inflows: np.ndarray, array: np.ndarray, role: int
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
                    _send_wave(layout, face, normal, ghost)
                elif kind == INFLOW:
                    for k in range(len(array)):
                        ghost[k * plane] = inflows[face.inflow, k]
            elif role == MEDIUM and face.T > 0.0:
                # A wall has its temperature on the face, and an inflow in the ghost cell.
                beyond = 1.0 if kind == NO_SLIP else 0.0
                ghost[TEMPERATURE * plane] = face.T + beyond * (
                    face.T - source[TEMPERATURE * plane]
                )
                ghost[TEMPERATURE_TREND * plane] = -beyond * source[TEMPERATURE_TREND * plane]
