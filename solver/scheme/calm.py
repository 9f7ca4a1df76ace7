"""The calm end of a row, which no wave has reached yet.

Where the rows of a stencil do not vary along x, each face has the very flux of the one before it.
So a sweep takes the fluxes up to there, and copies the last. The result has the same bits.
"""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import Record, device
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.grid import PER_WIDTH
from vleflow.solver.mesh.layout import (
    CARRIED,
    ROW,
    Layout,
    Segment,
    whole_vectors,
)
from vleflow.solver.scheme.segments import BOTTOM, RIGHT, TOP, Arrays, cut_entries, place_of
from vleflow.solver.scheme.sources import FACES, FLUXES, any_source

_ROWS = 8  # a row counts for the next so many at least, which spans any stencil


class Stirred(NamedTuple):
    """How many of a tile's first cells are not calm, in the `recent` and in `earlier` rows."""

    recent: int
    earlier: int


@device
def may_be_calm(layout: Layout, arrays: Arrays) -> bool:
    """Say whether the face values and inviscid fluxes follow from the cells alone, but at walls."""
    has_models = any_source(arrays.sources, FACES) or any_source(arrays.sources, FLUXES)
    return layout.ghosts_y > 1 and not (has_models or layout.hydrostatic_faces)


@device
def _is_cut(layout: Layout, block: Record, arrays: Arrays, segment: Segment) -> bool:
    """Say whether a body's wall cuts faces across a segment. They have values of their own."""
    if block.cut_faces < 0 or not 0 <= segment.j < layout.ny:
        return False
    first, last = cut_entries(layout, at(arrays.bodies.cut_faces, block.cut_faces), segment, True)
    return first < last


@row_routine
def _count_stirred(
    cell: Pointer, planes: int, plane: int, per_dx: Pointer, count: int, steps: Pointer
) -> int:
    """Count the cells of a row, up to the last that differs from the next or has another width."""
    for i in lanes(count):
        steps[i] = abs(per_dx[i + 1] - per_dx[i])
    for k in range(planes):
        q = at(cell, k * plane)
        for i in lanes(count):
            steps[i] += abs(q[i + 1] - q[i])
    found = 0
    for i in lanes(count):
        found = max(found, 0 if steps[i] == 0.0 else i + 1)
    return found


@device
def note_row(
    layout: Layout, block: Record, arrays: Arrays, state: np.ndarray, segment: Segment,
    stirred: Stirred, scratch: Pointer,
) -> Stirred:  # fmt: skip
    """Take a further row of a tile into account. It may be one of ghost cells."""
    (j, i, count), ghosts, own = segment, layout.ghosts_x, layout.open_sides | layout.tight_sides
    recent, earlier = Stirred(0, stirred.recent) if j % _ROWS == 0 else stirred
    sides = BOTTOM * (j < 0) | TOP * (j >= layout.ny) | RIGHT * (i + count == layout.nx)
    # An open or a tight side reads its own faces.
    if recent == count or own & sides or _is_cut(layout, block, arrays, segment):
        return Stirred(count, earlier)
    cells = max(recent, 1)
    if j < layout.ny + ghosts:
        # Those that are known to be stirred need no look. A face feels `ghosts` cells each way.
        pairs = count + 2 * ghosts - 1
        rest = min(whole_vectors(pairs - recent), pairs)
        first = count + ghosts - 1 - rest
        cell = at(state, place_of(layout, segment)[2] + first)
        per_dx = at(arrays.x, PER_WIDTH * layout.metric + layout.column + i + first)
        found = _count_stirred(cell, len(state), layout.plane, per_dx, rest, scratch)
        cells = max(cells, first + found + ghosts) if found else cells
    return Stirred(min(whole_vectors(cells), count), earlier)


@row_routine
def copy_last(layout: Layout, taken: int, count: int, flux: Pointer) -> None:
    """Give a row of `count` faces the fluxes of the last one that was `taken`."""
    for offset in range(0, CARRIED + layout.carried * ROW, ROW):
        last, rest = flux[offset + taken - 1], at(flux, offset + taken)
        for i in lanes(count - taken):
            rest[i] = last
