"""One Runge-Kutta stage over the grid: reconstruct, take fluxes, update, a row at a time.

A thread takes a band of rows and walks up it in tiles, keeping the fluxes below the current row.
No flux is stored for the whole grid. A face's flux does not depend on who computes it, so the
result has the same bits for any number of threads.
"""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device, kernel, load_routines, row_routine
from vleflow._jit.pointers import Pointer, at, prefetch
from vleflow.solver.mesh.grid import ONE, PER_FACE_RADIUS, PER_GAP, PER_RADIUS, PER_SPAN, PER_WIDTH
from vleflow.solver.mesh.layout import FIXED_ROWS, LANES, ROW, TILE, UPPER, Layout, P
from vleflow.solver.scheme.diffusion import (
    Stencil,
    Transport,
    add_diffusion,
    add_hoop_stress,
    add_species_fluxes,
    mass_fractions,
    partials_at,
    stress_and_heat,
)
from vleflow.solver.scheme.fluxes import inviscid_fluxes
from vleflow.solver.scheme.reconstruction import fit_streams, reconstruct
from vleflow.solver.scheme.update import Spacing, Stage, add_hoop_pressure, divergence, update

# Scratch blocks. Those for y come in pairs, for even and odd rows.
_FACES_X, _FLUX_X, _DIFFUSIVE_X, _CHANGE, _DIFFUSED, _SCRATCH = range(6)
_FACES_Y, _FLUX_Y, _DIFFUSIVE_Y, _FRACTIONS = range(6, 14, 2)
_BLOCKS = 14
_LEAST_ROWS = 4  # each band costs most of one more row, for the fluxes below it


class Arrays(NamedTuple):
    """What a sweep needs besides the states."""

    x: np.ndarray  # the metrics of `grid.Block`
    y: np.ndarray
    frozen: np.ndarray
    # (face, row of a flux block): the time integral of the flux through each face of the rank's
    # left, right, bottom and top edge, in that order.
    edges: np.ndarray
    diffusive_edges: np.ndarray


class Run(NamedTuple):
    """`cells` cells in a row, from the cell (j, i) of the rank's interior."""

    j: int
    i: int
    cells: int


def prepare(transport: bool) -> None:
    """Load the row functions that `sweep` calls."""
    load_routines(fit_streams, reconstruct, inviscid_fluxes, divergence, add_hoop_pressure, update)
    load_routines(_integrate_edges)
    if transport:
        load_routines(
            stress_and_heat, mass_fractions, add_species_fluxes, add_hoop_stress, add_diffusion
        )


def strips(layout: Layout) -> tuple[int, int]:
    """The rows, or a thin grid's tiles, that a sweep is divided by; and the fewest for one part."""
    tiles = (layout.nx + TILE - 1) // TILE
    return (tiles, 1) if layout.ny < tiles else (layout.ny, _LEAST_ROWS)


def workspace(layout: Layout) -> np.ndarray:
    """The scratch blocks of one thread, aligned to cache lines."""
    size = _BLOCKS * (FIXED_ROWS + layout.carried) * ROW
    memory = np.zeros(size + LANES)
    first = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[first : first + size]


@device
def _place(layout: Layout, run: Run) -> tuple[int, int, int]:
    """The row and column of a run's first cell in the arrays, and its place in a plane."""
    line, column = layout.ghosts_y + run.j, layout.ghosts_x + run.i
    return line, column, line * layout.row + column


@device
def _fetch(layout: Layout, array: np.ndarray, cell: int, count: int) -> None:
    """Ask for a row before it is needed. The processor does not foresee so many short runs."""
    for plane in range(len(array)):
        for i in range(0, count + LANES, LANES):
            prefetch(at(array, plane * layout.plane + cell + i))


@row_routine
def _integrate_edges(
    layout: Layout, stage: Stage, run: Run, across: Pointer, below: Pointer, above: Pointer,
    edges: Pointer,
) -> None:  # fmt: skip
    """Add the run's fluxes through the rank's edges to their integrals, as a cell's are added."""
    nx, ny, count, rows = layout.nx, layout.ny, run.cells, FIXED_ROWS + layout.carried
    for touches, flux, first, faces in (
        (run.i == 0, across, run.j, 1),
        (run.i + count == nx, at(across, count), ny + run.j, 1),
        (run.j == 0, below, 2 * ny + run.i, count),
        (run.j == ny - 1, above, 2 * ny + nx + run.i, count),
    ):
        for i in range(faces if touches else 0):
            edge = at(edges, (first + i) * rows)
            for k in range(rows):
                edge[k] = stage.weight * (edge[k] + stage.dt * flux[k * ROW + i])


@device
def _diffuse(
    layout: Layout, stage: Stage, arrays: Arrays, transport: Transport, last: np.ndarray, run: Run,
    primed: bool, complete: bool, work: np.ndarray,
) -> None:  # fmt: skip
    """Like `_convect`, for the diffusive fluxes. It adds to the change that `_convect` has made."""
    (line, column, cell), block = _place(layout, run), len(work) // _BLOCKS
    x, y, count, has_y = at(arrays.x, column), arrays.y, run.cells, layout.ghosts_y > 0
    ones, spans = at(x, ONE * layout.row), at(x, PER_SPAN * layout.row)
    state, medium = at(last, cell), at(transport.medium, cell)
    scratch, across = at(work, _SCRATCH * block), at(work, _DIFFUSIVE_X * block)
    own, other, mixture = run.j & 1, ~run.j & 1, layout.species > 1
    below, above = at(work, (_DIFFUSIVE_Y + own) * block), at(work, (_DIFFUSIVE_Y + other) * block)
    Y, upper_Y = (
        at(work, (_FRACTIONS + own) * block + 1),
        at(work, (_FRACTIONS + other) * block + 1),
    )
    if mixture and has_y:
        mass_fractions(layout, at(state, layout.row - 1), count + 2, at(upper_Y, -1))
    elif mixture and complete:
        mass_fractions(layout, at(state, -1), count + 2, at(Y, -1))
    if has_y and primed:
        _fetch(layout, transport.medium, cell + 2 * layout.row, count)
        gap, per_radius = y[PER_GAP, line + 1], y[PER_FACE_RADIUS, line + 1]
        stencil, upper = Stencil(True, ones, gap, spans, 1.0, per_radius), at(medium, layout.row)
        stress_and_heat(layout, stencil, stage.lead, at(state, layout.row), upper, count, above)
        if mixture:
            partials = partials_at(transport, cell + layout.row)
            add_species_fluxes(layout, partials, stencil, Y, upper_Y, count, scratch, above)
    if not complete:
        return
    spacing = Spacing(at(x, PER_WIDTH * layout.row), y[PER_WIDTH, line], y[PER_RADIUS, line])
    partials = partials_at(transport, cell)
    span, diffused = y[PER_SPAN, line], at(work, _DIFFUSED * block)
    stencil = Stencil(False, at(x, PER_GAP * layout.row), 1.0, ones, span, spacing.per_radius)
    stress_and_heat(layout, stencil, stage.lead, state, medium, count + 1, across)
    if mixture:
        add_species_fluxes(layout, partials, stencil, at(Y, -1), Y, count + 1, scratch, across)
    divergence(layout, across, below, above, spacing, stage.dt, count, diffused)
    _integrate_edges(layout, stage, run, across, below, above, at(arrays.diffusive_edges, 0))
    if layout.axisymmetric:
        stencil = Stencil(True, ones, span, spans, 1.0, spacing.per_radius)
        add_hoop_stress(layout, stencil, stage.dt, state, medium, count, diffused)
    frozen, change = at(arrays.frozen, cell), at(work, _CHANGE * block)
    add_diffusion(layout, stage, partials, state, frozen, count, diffused, change)


@device
def _convect(
    layout: Layout, stage: Stage, arrays: Arrays, last: np.ndarray, rough: np.ndarray, run: Run,
    primed: bool, complete: bool, work: np.ndarray,
) -> None:  # fmt: skip
    """Reconstruct the row above a run. Once `primed` with the run's own, take the fluxes between.

    If those below are there too, `complete` the change that the inviscid fluxes make.
    """
    (line, column, cell), block = _place(layout, run), len(work) // _BLOCKS
    count, repairing, has_y = run.cells, rough.size > 0, layout.ghosts_y > 0
    own, other, scratch = run.j & 1, ~run.j & 1, at(work, _SCRATCH * block)
    below, above = at(work, (_FLUX_Y + own) * block), at(work, (_FLUX_Y + other) * block)
    if has_y:
        upper, faces = cell + layout.row, at(work, (_FACES_Y + other) * block)
        _fetch(layout, last, upper + layout.ghosts_y * layout.row, count)
        reconstruct(
            layout, at(last, upper), at(rough, upper), repairing, layout.row, count, scratch, faces
        )
        if primed:
            sharp = (
                layout.sharp_bottom if run.j < 0 else layout.sharp_top and run.j == layout.ny - 1
            )
            left = at(at(work, (_FACES_Y + own) * block), UPPER)
            inviscid_fluxes(layout, layout.hllc or sharp, left, faces, count, above)
    if not complete:
        return
    faces, across = at(work, _FACES_X * block), at(work, _FLUX_X * block)
    _fetch(layout, arrays.frozen, cell + layout.row, count)
    reconstruct(
        layout, at(last, cell - 1), at(rough, cell - 1), repairing, 1, count + 2, scratch, faces
    )
    inviscid_fluxes(layout, layout.hllc, at(faces, UPPER), at(faces, 1), count + 1, across)
    for sharp, end in (
        (layout.sharp_left and run.i == 0, 0),
        (layout.sharp_right and run.i + count == layout.nx, count),
    ):
        if sharp:
            left, right = at(faces, UPPER + end), at(faces, 1 + end)
            inviscid_fluxes(layout, sharp, left, right, 1, at(across, end))
    per_dx, change = at(arrays.x, PER_WIDTH * layout.row + column), at(work, _CHANGE * block)
    spacing = Spacing(per_dx, arrays.y[PER_WIDTH, line], arrays.y[PER_RADIUS, line])
    divergence(layout, across, below, above, spacing, stage.dt, count, change)
    _integrate_edges(layout, stage, run, across, below, above, at(arrays.edges, 0))
    if layout.axisymmetric:
        p = at(last, P * layout.plane + cell)
        add_hoop_pressure(p, below, above, spacing, stage.dt, count, across, change)


@kernel
def sweep(
    layout: Layout, stage: Stage, arrays: Arrays, transport: Transport | None, start: np.ndarray,
    last: np.ndarray, new: np.ndarray, rough: np.ndarray, work: np.ndarray, bottom: int, top: int,
) -> int:  # fmt: skip
    """Advance the `strips` `bottom` to `top` from `last` to `new`. Counts unphysical cells."""
    nx, ny, tiles = layout.nx, layout.ny, (layout.nx + TILE - 1) // TILE
    first_tile, last_tile = 0, tiles
    if ny < tiles:
        first_tile, last_tile, bottom, top = bottom, top, 0, ny
    block = len(work) // _BLOCKS
    change, scratch = at(work, _CHANGE * block), at(work, _SCRATCH * block)
    unphysical = 0
    for i in range(first_tile * TILE, last_tile * TILE, TILE):
        # Two rows before the band give the fluxes below it.
        for j in range(bottom - 2, top):
            run, primed, complete = Run(j, i, min(TILE, nx - i)), j >= bottom - 1, j >= bottom
            _, _, cell = _place(layout, run)
            _fetch(layout, start, cell + layout.row, run.cells)
            _convect(layout, stage, arrays, last, rough, run, primed, complete, work)
            _fetch(layout, new, cell + layout.row, run.cells)
            if transport is not None:
                _diffuse(layout, stage, arrays, transport, last, run, primed, complete, work)
            if complete:
                unphysical += update(
                    layout, stage, at(start, cell), at(last, cell), at(arrays.frozen, cell), change,
                    run.cells, scratch, at(new, cell),
                )  # fmt: skip
    return unphysical
