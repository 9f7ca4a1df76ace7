"""One Runge-Kutta stage over the grid: reconstruct, take fluxes, update, a row at a time.

A thread takes a band of rows and walks up it in tiles, keeping the fluxes below the current row.
No flux is stored for the whole grid. A face's flux does not depend on who computes it, so the
result has the same bits for any number of threads.
"""

from typing import NamedTuple

import numpy as np

from vleflow._jit import device, kernel
from vleflow.solver.diffusion import Stencil, add_diffusion, add_hoop_stress, diffusive_fluxes
from vleflow.solver.fluxes import inviscid_fluxes
from vleflow.solver.grid import ONE, PER_FACE_RADIUS, PER_GAP, PER_RADIUS, PER_SPAN, PER_WIDTH
from vleflow.solver.layout import FIXED_ROWS, ROW, TILE, UPPER, Layout, P
from vleflow.solver.pointers import Pointer, at, prefetch
from vleflow.solver.reconstruction import reconstruct
from vleflow.solver.update import Spacing, Stage, add_hoop_pressure, divergence, update

# Scratch blocks. Those for y come in pairs, for even and odd rows.
_FACES_X, _FLUX_X, _DIFFUSIVE_X, _CHANGE, _DIFFUSED, _SCRATCH = range(6)
_FACES_Y, _FLUX_Y, _DIFFUSIVE_Y = range(6, 12, 2)
_BLOCKS = 12
_LINE = 8  # numbers in a cache line

INVISCID, DIFFUSIVE = range(2)


class Arrays(NamedTuple):
    """What a sweep needs besides the states."""

    x: np.ndarray  # the metrics of `grid.Block`
    y: np.ndarray
    frozen: np.ndarray
    # (INVISCID or DIFFUSIVE, face, row of a flux block): the time integral of the flux through
    # each face of the rank's left, right, bottom and top edge, in that order.
    edges: np.ndarray


class Transport(NamedTuple):
    """The medium, and the closure's G and swelling."""

    medium: np.ndarray
    grueneisen: np.ndarray
    swelling: np.ndarray


def workspace(layout: Layout) -> np.ndarray:
    """The scratch blocks of one thread, aligned to cache lines."""
    size = _BLOCKS * (FIXED_ROWS + layout.carried) * ROW
    memory = np.zeros(size + _LINE)
    first = -(memory.ctypes.data // memory.itemsize) % _LINE
    return memory[first : first + size]


@device
def _integrate(stage: Stage, rows: int, flux: Pointer, count: int, edge: Pointer) -> None:
    """Add a stage's fluxes through `count` faces to their integrals, with the cells' weights."""
    for i in range(count):
        for k in range(rows):
            edge[i * rows + k] = stage.weight * (edge[i * rows + k] + stage.dt * flux[k * ROW + i])


@device
def _fetch(layout: Layout, array: np.ndarray, cell: int, count: int) -> None:
    """Ask for a row before it is needed. The processor does not foresee so many short runs."""
    for plane in range(len(array)):
        for i in range(0, count + _LINE, _LINE):
            prefetch(at(array, plane * layout.plane + cell + i))


@kernel
def sweep(
    layout: Layout, stage: Stage, arrays: Arrays, transport: Transport | None, start: np.ndarray,
    last: np.ndarray, new: np.ndarray, rough: np.ndarray, work: np.ndarray, thread: int,
    threads: int,
) -> int:  # fmt: skip
    """Advance this thread's share from `last` to `new`. Returns the number of unphysical cells."""
    nx, ny, rows = layout.nx, layout.ny, FIXED_ROWS + layout.carried
    block, repairing, planar = rows * ROW, rough.size > 0, layout.ghosts_y > 0
    x, y, edges = arrays.x, arrays.y, arrays.edges
    faces_x, flux_x = at(work, _FACES_X * block), at(work, _FLUX_X * block)
    change, scratch = at(work, _CHANGE * block), at(work, _SCRATCH * block)
    diffusive_x, diffused = at(work, _DIFFUSIVE_X * block), at(work, _DIFFUSED * block)
    diffusive_edge = DIFFUSIVE * edges.shape[1]
    kinds = 1 if transport is None else 2

    tiles = (nx + TILE - 1) // TILE
    first_tile, last_tile = tiles * thread // threads, tiles * (thread + 1) // threads
    bottom, top = 0, ny
    if ny >= threads:
        first_tile, last_tile = 0, tiles
        bottom, top = ny * thread // threads, ny * (thread + 1) // threads

    unphysical = 0
    for i in range(first_tile * TILE, last_tile * TILE, TILE):
        count, column = min(TILE, nx - i), layout.ghosts_x + i
        ones, per_dx = at(x, ONE * layout.row), at(x, PER_WIDTH * layout.row + column)
        gaps_x, spans_x = (
            at(x, PER_GAP * layout.row + column),
            at(x, PER_SPAN * layout.row + column),
        )
        for j in range(bottom - 1, top + 1):
            # The faces below row j come first. They complete row j - 1.
            line, odd = layout.ghosts_y + j, j & 1
            cell = line * layout.row + column
            above, below = at(work, (_FLUX_Y + odd) * block), at(work, (_FLUX_Y + 1 - odd) * block)
            diffusive_above = at(work, (_DIFFUSIVE_Y + odd) * block)
            diffusive_below = at(work, (_DIFFUSIVE_Y + 1 - odd) * block)
            if planar:
                _fetch(layout, last, cell + layout.ghosts_y * layout.row, count)
                faces = at(work, (_FACES_Y + odd) * block)
                reconstruct(
                    layout, at(last, cell), at(rough, cell), repairing, planar, count, faces
                )
                if j < bottom:
                    continue
                left = at(work, (_FACES_Y + 1 - odd) * block + UPPER)
                _fetch(layout, new, cell, count)
                inviscid_fluxes(layout, left, faces, count, above)
                if transport is not None:
                    gap, per_radius = y[PER_GAP, line], y[PER_FACE_RADIUS, line]
                    diffusive_fluxes(
                        layout, Stencil(planar, ones, gap, spans_x, 1.0, per_radius), stage.lead,
                        at(last, cell), at(transport.medium, cell), count, scratch, diffusive_above,
                    )  # fmt: skip
                if j == 0 or j == ny:
                    for kind in range(kinds):
                        face = kind * diffusive_edge + 2 * ny + (nx if j else 0) + i
                        flux = diffusive_above if kind == DIFFUSIVE else above
                        _integrate(stage, rows, flux, count, at(edges, face * rows))
            if j <= bottom:
                continue

            line, cell = line - 1, cell - layout.row
            state, frozen, along_y = at(last, cell), at(arrays.frozen, cell), count < 0
            spacing = Spacing(per_dx, y[PER_WIDTH, line], y[PER_RADIUS, line])
            _fetch(layout, start, cell + layout.row, count)
            marks = at(rough, cell - 1)
            reconstruct(layout, at(state, -1), marks, repairing, along_y, count + 2, faces_x)
            _fetch(layout, arrays.frozen, cell + layout.row, count)
            inviscid_fluxes(layout, at(faces_x, UPPER), at(faces_x, 1), count + 1, flux_x)
            divergence(rows, flux_x, below, above, spacing, stage.dt, count, change)
            if layout.axisymmetric:
                p = at(state, P * layout.plane)
                add_hoop_pressure(p, below, above, spacing, stage.dt, count, flux_x, change)
            if transport is not None:
                medium, span = at(transport.medium, cell), y[PER_SPAN, line]
                stencil = Stencil(along_y, gaps_x, 1.0, ones, span, spacing.per_radius)
                diffusive_fluxes(
                    layout, stencil, stage.lead, state, medium, count + 1, scratch, diffusive_x
                )
                divergence(
                    rows, diffusive_x, diffusive_below, diffusive_above, spacing, stage.dt, count,
                    diffused,
                )  # fmt: skip
                if layout.axisymmetric:
                    stencil = Stencil(planar, ones, span, spans_x, 1.0, spacing.per_radius)
                    add_hoop_stress(layout, stencil, stage.dt, state, medium, count, diffused)
                G, swelling = at(transport.grueneisen, cell), at(transport.swelling, cell)
                add_diffusion(
                    layout, stage, state, frozen, medium, G, swelling, count, diffused, change
                )
            for right in range(0 if i == 0 else 1, 2 if i + count == nx else 1):
                for kind in range(kinds):
                    face = kind * diffusive_edge + right * ny + j - 1
                    flux = at(diffusive_x if kind == DIFFUSIVE else flux_x, right * count)
                    _integrate(stage, rows, flux, min(count, 1), at(edges, face * rows))
            unphysical += update(
                layout, stage, at(start, cell), state, frozen, change, count, scratch, at(new, cell)
            )
    return unphysical
