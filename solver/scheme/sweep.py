"""One Runge-Kutta stage over a rank's blocks: reconstruct, take fluxes, update, a row at a time.

A thread takes a band of rows and walks up it in tiles, keeping the fluxes below the current row.
No flux is stored for the whole grid. A face's flux does not depend on who computes it, so the
result has the same bits for any number of threads.
"""

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import call_routine
from vleflow.solver.mesh.grid import (
    GRAVITY,
    PER_FACE_RADIUS,
    PER_GAP,
    PER_RADIUS,
    PER_SPAN,
    PER_WIDTH,
)
from vleflow.solver.mesh.layout import (
    TILE,
    UPPER,
    Layout,
    P,
    Segment,
    Spacing,
    fetch,
    in_block,
    whole_vectors,
)
from vleflow.solver.scheme.calm import Stirred, copy_last, may_be_calm, note_row
from vleflow.solver.scheme.diffusion.medium import Transport
from vleflow.solver.scheme.diffusion.rows import (
    diffuse,
    diffusion_across,
    diffusion_below,
    note_fractions,
)
from vleflow.solver.scheme.faces.openings import impose
from vleflow.solver.scheme.faces.reconstruction import (
    Line,
    finish_faces,
    reconstruct,
)
from vleflow.solver.scheme.fluxes import Around, carry, fit_damping, hllc
from vleflow.solver.scheme.segments import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    Arrays,
    Tier,
    Work,
    divide,
    integrate_borders,
    place_of,
    spacing_of,
    volumes_at,
)
from vleflow.solver.scheme.sources import (
    EXPLICIT,
    STIFF,
    adjust_faces,
    adjust_fluxes,
    any_source,
    gather_gain,
    take_gain,
)
from vleflow.solver.scheme.update import Stage, add_hoop_pressure, divergence, update

LEAST_ROWS = 4  # each band costs most of one more row, for the fluxes below it


@device
def _settled(layout: Layout, arrays: Arrays) -> bool:
    """Say whether gravity layers the fluids in a cell. A cut cell's balance allows no layers."""
    return layout.sharpen > 0.0 and layout.ghosts_y > 0 and arrays.bodies.volumes.size == 0


@device
def _reconstruct(
    layout: Layout, block: Record, stage: Stage, arrays: Arrays, last: np.ndarray,
    rough: np.ndarray, segment: Segment, step: int, scratch: Pointer, faces: Pointer,
) -> None:  # fmt: skip
    row, column, cell = place_of(layout, segment)
    line = Line(step, segment.cells, spacing_of(layout, arrays, segment), stage.dt)
    reconstruct(layout, line, at(last, cell), scratch, faces)
    if layout.scalar_faces:
        call_routine(layout.scalar_faces, (layout, line, at(last, cell), scratch, faces))
    if layout.hydrostatic_faces:
        axis = at(arrays.x, column) if step == 1 else at(arrays.y, row)
        size = layout.metric if step == 1 else arrays.y.shape[1]
        widths, g = at(axis, PER_WIDTH * size), at(axis, GRAVITY * size)
        given = (layout, line, _settled(layout, arrays), widths, g, at(last, cell), scratch, faces)
        call_routine(layout.hydrostatic_faces, given)
    adjust_faces(layout, arrays.sources, line, last, cell, scratch, faces)
    if layout.duct_faces:
        metrics = at(arrays.x, column)
        call_routine(layout.duct_faces, (layout, line, metrics, at(last, cell), scratch, faces))
    if block.cut_faces >= 0:
        cut = at(arrays.bodies.cut_faces, block.cut_faces)
        call_routine(arrays.bodies.slide, (layout, cut, segment, step, at(last, cell), faces))
    finish_faces(layout, line, at(last, cell), at(rough, cell), rough.size > 0, faces)


@device
def _fluxes_below(
    layout: Layout, arrays: Arrays, last: np.ndarray, segment: Segment, under: Tier, own: Tier,
    scratch: Pointer,
) -> None:  # fmt: skip
    """Take the inviscid fluxes between a segment and the row `under` it."""
    left, count = at(under.faces, UPPER), segment.cells
    side = BOTTOM if segment.j == 0 else TOP if segment.j == layout.ny else 0
    if layout.tight_sides & side:
        hllc(left, own.faces, count, own.flux)
    else:
        call_routine(layout.flux, (left, own.faces, count, own.flux))
        if not layout.smears:
            (line, column, cell), y = place_of(layout, segment), arrays.y
            spans = at(arrays.x, PER_SPAN * layout.metric + column)
            spacing = Spacing(spans, y[PER_GAP, line], y[PER_FACE_RADIUS, line])
            around = Around(at(last, cell), layout.row, 1, spacing, _settled(layout, arrays))
            fit_damping(layout, left, own.faces, around, count, scratch, own.flux)
    carry(layout, left, own.faces, count, own.flux)
    if layout.open_sides & side:
        border = 2 * layout.ny + (layout.nx if segment.j else 0) + segment.i
        outward = 1.0 if segment.j else -1.0
        impose(layout, at(arrays.imposed, 0), border, count, left, own.faces, outward, own.flux)


@device
def _fluxes_across(
    layout: Layout, arrays: Arrays, last: np.ndarray, segment: Segment, work: Work
) -> None:
    """Take the inviscid fluxes through a segment's faces along x."""
    left, right, flux, count = at(work.faces, UPPER), at(work.faces, 1), work.flux, segment.cells
    faces = whole_vectors(count + 1)
    call_routine(layout.flux, (left, right, faces, flux))
    if layout.ghosts_y and not layout.smears:
        (line, column, cell), y = place_of(layout, segment), arrays.y
        gaps = at(arrays.x, PER_GAP * layout.metric + column)
        spacing = Spacing(gaps, y[PER_SPAN, line], y[PER_RADIUS, line])
        around = Around(at(last, cell), 1, layout.row, spacing, _settled(layout, arrays))
        fit_damping(layout, left, right, around, count + 1, work.scratch, flux)
    if segment.i == 0 and layout.tight_sides & LEFT:
        hllc(left, right, 1, flux)
    if segment.i + count == layout.nx and layout.tight_sides & RIGHT:
        hllc(at(left, count), at(right, count), 1, at(flux, count))
    carry(layout, left, right, faces, flux)
    if segment.i == 0 and layout.open_sides & LEFT:
        impose(layout, at(arrays.imposed, 0), segment.j, 1, left, right, -1.0, flux)
    if segment.i + count == layout.nx and layout.open_sides & RIGHT:
        border, sides = layout.ny + segment.j, (at(left, count), at(right, count))
        impose(layout, at(arrays.imposed, 0), border, 1, *sides, 1.0, at(flux, count))


@device
def _convect(
    layout: Layout, block: Record, stage: Stage, arrays: Arrays, last: np.ndarray, segment: Segment,
    own: Tier, over: Tier, work: Work,
) -> None:  # fmt: skip
    """Write the change that the inviscid fluxes make in a segment."""
    spacing, count, across = spacing_of(layout, arrays, segment), segment.cells, work.flux
    if layout.duct_convection:
        metrics, faces = at(arrays.x, layout.column + segment.i), at(work.faces, 1)
        call_routine(
            layout.duct_convection, (layout, metrics, faces, across, stage.dt, count, work.change)
        )
    else:
        divergence(layout, across, own.flux, over.flux, spacing, stage.dt, count, work.change)
    integrate_borders(layout, stage, segment, across, own.flux, over.flux, at(arrays.borders, 0))
    if layout.axisymmetric:
        p = at(last, P * layout.plane + place_of(layout, segment)[2])
        add_hoop_pressure(p, own.flux, over.flux, spacing, stage.dt, count, across, work.change)
    if block.table >= 0:
        cut = (layout, stage, at(arrays.bodies.table, block.table), segment, at(last, 0))
        call_routine(arrays.bodies.convect, (*cut, across, own.flux, over.flux, work.change))


@device
def finish_change(
    layout: Layout, block: Record, stage: Stage, arrays: Arrays, kind: int, last: np.ndarray,
    segment: Segment, gain: Pointer, change: Pointer,
) -> None:  # fmt: skip
    """Add the sources of one `kind` to a segment's change, and take that back inside bodies."""
    sources, bodies, cell = arrays.sources, arrays.bodies, place_of(layout, segment)[2]
    if any_source(sources, kind):
        spacing, count = spacing_of(layout, arrays, segment), segment.cells
        gather_gain(layout, sources, kind, stage.dt, spacing, last, cell, count, gain)
        tiles = (layout.nx + TILE - 1) // TILE
        number = block.segments_before + segment.j * tiles + segment.i // TILE
        supplied = at(sources.supplied, number * sources.supplied.shape[1])
        width, depth = volumes_at(layout, arrays, segment)
        scale = 1.0 if kind == STIFF else stage.dt
        take_gain(layout, scale, stage.weight, width, depth, count, gain, change, supplied)
    if block.table >= 0:
        table, volumes = at(bodies.table, block.table), at(bodies.volumes, cell)
        call_routine(bodies.hold, (layout, table, segment, volumes, change))


@device
def _share_of(block: Record, first: int, last: int) -> tuple[int, int, int, int]:
    """Return a block's rows and columns among these strips: rows, or a thin block's tiles."""
    first, last = max(first - block.strips_before, 0), last - block.strips_before
    if block.ny * TILE < block.nx:
        return 0, block.ny, first * TILE, min(last * TILE, block.nx)
    top = min(last, block.ny)
    return first, top, 0, block.nx if first < top else 0


@kernel
def sweep(
    common: Layout, stage: Stage, arrays: Arrays, transport: Transport | None, start: np.ndarray,
    last: np.ndarray, new: np.ndarray, rough: np.ndarray, memory: np.ndarray, first: int, end: int,
) -> int:  # fmt: skip
    """Advance the strips `first` to `end` from `last` to `new`. Counts unphysical cells."""
    own, over, work = divide(memory)
    scratch, has_y, unphysical = work.scratch, common.ghosts_y > 0, 0
    for number in range(len(arrays.rows.blocks)):
        block = arrays.rows.blocks[number]
        layout, (bottom, top, left, right) = in_block(common, block), _share_of(block, first, end)
        row, ahead = layout.row, 1 + layout.ghosts_y
        looks = transport is None and rough.size == 0 and may_be_calm(layout, arrays)
        for i in range(left, right, TILE):
            count = cells = cells_over = min(TILE, layout.nx - i)
            stirred = Stirred(0, 0) if looks else Stirred(count, count)
            lowest = bottom - layout.ghosts_y
            for j in range(lowest, bottom - 2 + ahead if looks else lowest):
                part = Segment(j, i, count)
                stirred = note_row(layout, block, arrays, last, part, stirred, scratch)
            # The walk starts two rows early, for the faces under the band and then its fluxes.
            for j in range(bottom - 2 if has_y else bottom, top):
                segment, above = Segment(j, i, count), Segment(j + 1, i, count)
                cell, own, over = place_of(layout, segment)[2], over, own
                if has_y:
                    fetch(last, cell + (ahead + looks) * row, count)
                    if looks:
                        part = Segment(j + ahead, i, count)
                        stirred = note_row(layout, block, arrays, last, part, stirred, scratch)
                    cells, cells_over = cells_over, max(stirred)
                    part = Segment(j + 1, i, cells_over)
                    _reconstruct(
                        layout, block, stage, arrays, last, rough, part, row, scratch, over.faces
                    )
                    if j + 1 >= bottom:
                        part = Segment(j + 1, i, min(cells, cells_over))
                        _fluxes_below(layout, arrays, last, part, own, over, scratch)
                        if part.cells < count:
                            copy_last(layout, part.cells, count, over.flux)
                if transport is not None:
                    tier, place = (over, cell + row) if has_y else (own, cell)
                    note_fractions(layout, transport, start, last, place - 1, count + 2, tier)
                    if has_y and j + 1 >= bottom:
                        diffusion_below(
                            layout, stage, arrays, transport, last, above, own, over, scratch
                        )
                if has_y and j + 1 >= bottom:
                    passed = (at(own.faces, UPPER), over.faces, over.flux)
                    adjust_fluxes(layout, arrays.sources, last, cell + row, count, row, *passed)
                if j < bottom:
                    continue
                fetch(start, cell + row, count)
                wider = Segment(j, i - 1, cells + 2)
                _reconstruct(
                    layout, block, stage, arrays, last, rough, wider, 1, scratch, work.faces
                )
                fetch(arrays.frozen, cell + row, count)
                _fluxes_across(layout, arrays, last, Segment(j, i, cells), work)
                if cells < count:
                    copy_last(layout, cells + 1, count + 1, work.flux)
                if transport is not None:
                    Y = own.fractions
                    diffusion_across(layout, stage, arrays, transport, last, segment, Y, work)
                passed = (at(work.faces, UPPER), at(work.faces, 1), work.flux)
                adjust_fluxes(layout, arrays.sources, last, cell, count + 1, 1, *passed)
                fetch(new, cell + row, count)
                _convect(layout, block, stage, arrays, last, segment, own, over, work)
                if transport is not None:
                    diffuse(layout, block, stage, arrays, transport, last, segment, own, over, work)
                gain, change = work.gain, work.change
                finish_change(layout, block, stage, arrays, EXPLICIT, last, segment, gain, change)
                unphysical += update(
                    layout, stage, at(start, cell), at(last, cell), at(arrays.frozen, cell),
                    change, count, scratch, at(new, cell),
                )  # fmt: skip
    return unphysical
