"""Where two levels meet, the coarse cell takes the fluxes of the fine faces in place of its own.

All levels take the same steps, and this is done after each stage. It goes through the stage's own
`update`, so the frozen pressure follows too.
"""

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow.solver.mesh.blocks import Mesh
from vleflow.solver.mesh.boxes import HIGHS, LEVEL, LOWS, numbered
from vleflow.solver.mesh.grid import FACE_AREA, LOWER_SHARE, MEASURE, PER_RADIUS, PER_WIDTH
from vleflow.solver.mesh.layout import (
    CARRIED,
    FIXED_ROWS,
    LEFT_WEIGHT,
    NORMAL,
    ROW,
    SPECIES,
    TANGENT,
    Layout,
)
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.mesh.transfer.kernels import RESTRICT
from vleflow.solver.mesh.transfer.overlaps import Overlaps
from vleflow.solver.scheme.diffusion.gain import add_diffusion
from vleflow.solver.scheme.diffusion.medium import Transport, partials_at
from vleflow.solver.scheme.segments import Arrays
from vleflow.solver.scheme.update import Stage, update

# A coarse face that has two fine ones, or in one dimension one.
JUNCTION = np.dtype(
    [
        ("cell", np.int64),
        ("across_y", np.int64),
        ("border", np.int64),  # like `lower` and `upper`, a place in `Arrays.borders`
        ("lower", np.int64),
        ("upper", np.int64),
        ("share", np.float64),  # of its area, that the lower fine face has
        ("gain", np.float64),  # its area over the cell's volume, in 1/m; negative on a far side
    ]
)

# Taking back an inflow may leave a cell this share of it below nothing, by rounding.
_ROUNDING = 1e-13


class Junctions:
    """The faces where a rank's coarse cells meet finer ones, in `groups` by block.

    The fine faces of other ranks need so many `more_edges`, after the rank's own `faces`.
    """

    def __init__(self, mesh: Mesh, overlaps: Overlaps, ranks: Ranks, faces: int) -> None:
        found, coarse, fine = _find(mesh, overlaps.only(overlaps.finer == RESTRICT))
        takers, givers, self._ranks = mesh.owners[coarse], mesh.owners[fine], ranks
        self._sent, self._received, end = {}, {}, faces
        for other in np.unique(takers[takers != ranks.rank]).tolist():
            theirs = found[takers == other]
            self._sent[other] = np.append(theirs["lower"], theirs["upper"])
        for other in np.unique(givers[givers != ranks.rank]).tolist():
            count = int(np.count_nonzero(theirs := givers == other))
            self._received[other] = slice(end, end + 2 * count)
            found["lower"][theirs], found["upper"][theirs] = end + np.arange(2 * count).reshape(
                2, -1
            )
            end += 2 * count
        self.more_borders, mine = end - faces, takers == ranks.rank
        self.table = found.compress(mine)
        self.groups = np.append(np.unique(coarse[mine], return_index=True)[1], len(self.table))

    def exchange(self, borders: np.ndarray) -> None:
        """Bring other ranks' fine faces into `borders` (kind, face, row)."""
        if not (self._sent or self._received):
            return
        outgoing = {other: borders.take(faces, axis=1) for other, faces in self._sent.items()}
        incoming = {other: np.empty(borders[:, at].shape) for other, at in self._received.items()}
        with self._ranks.exchanging(outgoing, incoming):
            pass
        for other, faces in self._received.items():
            borders[:, faces] = incoming[other]


def _find(mesh: Mesh, found: Overlaps) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the junctions in the order of their coarse blocks, those blocks, and the fine ones."""
    levels, boxes = mesh.levels, mesh.boxes[found.target]
    low, high = np.maximum(found.low, boxes[:, LOWS]), np.minimum(found.high, boxes[:, HIGHS])
    # Beside a block, an overlap has none of its cells along one axis, and some along the other.
    pair, axis = np.nonzero((low == high) & (low < high)[:, ::-1])
    group, number = numbered((high - low)[pair, 1 - axis])
    pair, axis = pair[group], axis[group]
    coarse, fine, level = found.target[pair], found.source[pair], boxes[pair, LEVEL]
    face = low[pair, axis]
    far = (face == boxes[:, HIGHS][pair, axis]).astype(int)
    side, along, across = 2 * (1 - axis) + far, low[pair, 1 - axis] + number, face - far
    j, i = np.where(axis, (along, across), (across, along))
    line, column = levels.starts[level].T + np.array([j, i])
    x, y, sign, halved = levels.x_metrics, levels.y_metrics, 1 - 2 * far, levels.halved[1 - axis]

    junctions = np.zeros(len(pair), JUNCTION)
    junctions["cell"], junctions["across_y"] = mesh.place(coarse, j, i), 1 - axis
    junctions["border"] = mesh.border(coarse, side, along)
    junctions["lower"] = mesh.border(fine, side ^ 1, along + found.shift[pair, 1 - axis] << halved)
    junctions["upper"] = junctions["lower"] + halved
    junctions["share"] = np.where(axis, y[LOWER_SHARE, line], x[LOWER_SHARE, column])
    junctions["gain"] = np.where(
        axis,
        sign * x[FACE_AREA, column + far] / x[MEASURE, column],
        sign * y[PER_WIDTH, line] - 0.5 * y[PER_RADIUS, line],
    )
    return junctions, coarse, fine


@device
def _take_fine(each: Record, rows: int, borders: Pointer, change: Pointer) -> bool:
    """Give a coarse face its fine faces' fluxes, and its cell the `change`. False if it is 0."""
    own, lower, upper = (
        at(borders, each.border * rows),
        at(borders, each.lower * rows),
        at(borders, each.upper * rows),
    )
    differs = False
    for k in range(rows):
        offset = k * ROW
        if not LEFT_WEIGHT <= offset < CARRIED:
            missing = each.share * (lower[k] - own[k]) + (1.0 - each.share) * (upper[k] - own[k])
            if each.across_y and (offset == NORMAL or offset == TANGENT):
                offset = NORMAL + TANGENT - offset
            own[k] += missing
            change[offset], differs = each.gain * missing, differs or missing != 0.0
    return differs


@kernel
def reflux(
    layout: Layout, stage: Stage, arrays: Arrays, transport: Transport | None,
    junctions: np.ndarray, groups: np.ndarray, last: np.ndarray, new: np.ndarray, work: np.ndarray,
    first: int, end: int,
) -> int:  # fmt: skip
    """Correct the stage from `last` to `new` in these `groups`. Counts unphysical cells."""
    rows, whole, unphysical = FIXED_ROWS + layout.carried, Stage(stage.dt, 1.0, stage.lead), 0
    # The sweep needs some of its scratch rows to stay 0, but none in the last three scratches.
    scratch = at(work, len(work) - rows * ROW)
    diffused, change = at(scratch, -rows * ROW), at(scratch, -2 * rows * ROW)
    for n in range(groups[first], groups[end]):
        each, volumes = junctions[n], arrays.bodies.volumes
        if volumes.size and at(volumes, each.cell)[0] == 0.0:
            continue
        cell, frozen = at(new, each.cell), at(arrays.frozen, each.cell)
        differs = _take_fine(each, rows, at(arrays.borders, 0), change)
        if transport is not None:
            differs |= _take_fine(each, rows, at(arrays.diffusive_borders, 0), diffused)
            partials, state = partials_at(transport, each.cell), at(last, each.cell)
            add_diffusion(layout, stage, partials, state, frozen, 1, diffused, change)
        for k in range(layout.species):
            held, gain = cell[(SPECIES + k) * layout.plane], change[CARRIED + k * ROW]
            if _ROUNDING * gain < held + gain < 0.0:
                change[CARRIED + k * ROW] = -held
        if differs:
            unphysical += update(layout, whole, cell, cell, frozen, change, 1, scratch, cell)
    return unphysical
