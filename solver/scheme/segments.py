"""What a sweep works with: its arrays, its scratch rows, and where a segment lies in them."""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import row_routine
from vleflow.solver.mesh.grid import (
    MEASURE,
    PER_RADIUS,
    PER_WIDTH,
)
from vleflow.solver.mesh.layout import (
    FIXED_ROWS,
    LANES,
    ROW,
    TILE,
    Layout,
    Rows,
    Segment,
    Spacing,
)
from vleflow.solver.scheme.sources import Sources
from vleflow.solver.scheme.update import Stage

LEFT, RIGHT, BOTTOM, TOP = 1, 2, 4, 8  # the bits of the sides, in `Layout`


class BodyArrays(NamedTuple):
    """What `solver.bodies` gives a sweep. Without bodies, all is empty or 0."""

    table: np.ndarray = np.zeros(0)
    volumes: np.ndarray = np.zeros((0, 0))  # a plane: the fluid's in each cell, in m3
    cut_faces: np.ndarray = np.zeros(0)
    # The addresses of the routines in `bodies/kernels.py`.
    slide: int = 0
    convect: int = 0
    diffuse: int = 0
    hold: int = 0


class Arrays(NamedTuple):
    """What a sweep needs besides the states."""

    rows: Rows
    x: np.ndarray  # the metrics of `grid.Levels`
    y: np.ndarray
    frozen: np.ndarray
    # (face, row of the fluxes): the time integral of the flux through each face of each block's
    # left, right, bottom and top side, in that order.
    borders: np.ndarray
    diffusive_borders: np.ndarray
    imposed: np.ndarray  # like `borders`: the flux that takes the place of the scheme's, unless NaN
    sources: Sources
    bodies: BodyArrays


class Tier(NamedTuple):
    """The scratch rows of a row of cells: its faces along y, the fluxes below it, and its Y."""

    faces: Pointer
    flux: Pointer
    diffusive: Pointer
    fractions: Pointer


class Work(NamedTuple):
    """The scratch rows of the row that is being advanced."""

    faces: Pointer  # along x, as are the two fluxes
    flux: Pointer
    diffusive: Pointer
    change: Pointer
    gain: Pointer  # from diffusion, or from the sources
    scratch: Pointer


_SCRATCHES = 2 * len(Tier._fields) + len(Work._fields)


def workspace(layout: Layout) -> np.ndarray:
    """Allocate the scratch rows of one thread, aligned to cache lines."""
    size = _SCRATCHES * (FIXED_ROWS + layout.carried) * ROW
    memory = np.zeros(size + LANES)
    first = -(memory.ctypes.data // memory.itemsize) % LANES
    return memory[first : first + size]


@device
def divide(work: np.ndarray) -> tuple[Tier, Tier, Work]:
    """Share out a thread's `workspace`."""
    n = len(work) // _SCRATCHES
    # A row's mass fractions begin with those of the cell before it.
    one = Tier(at(work, 0), at(work, n), at(work, 2 * n), at(work, 3 * n + 1))
    other = Tier(at(work, 4 * n), at(work, 5 * n), at(work, 6 * n), at(work, 7 * n + 1))
    own = at(work, 8 * n)
    return (
        one,
        other,
        Work(own, at(own, n), at(own, 2 * n), at(own, 3 * n), at(own, 4 * n), at(own, 5 * n)),
    )


@device
def place_of(layout: Layout, segment: Segment) -> tuple[int, int, int]:
    """Return the first cell's row and column in the metrics, and its place in a plane."""
    return (
        layout.line + segment.j,
        layout.column + segment.i,
        layout.cell + segment.j * layout.row + segment.i,
    )


@device
def spacing_of(layout: Layout, arrays: Arrays, segment: Segment) -> Spacing:
    """Return the inverse sizes of a segment's cells."""
    line, column, _ = place_of(layout, segment)
    per_dx = at(arrays.x, PER_WIDTH * layout.metric + column)
    return Spacing(per_dx, arrays.y[PER_WIDTH, line], arrays.y[PER_RADIUS, line])


@device
def volumes_at(layout: Layout, arrays: Arrays, segment: Segment) -> tuple[Pointer, float]:
    """Return the volumes of fluid in a segment's cells, as a row times a number."""
    line, column, cell = place_of(layout, segment)
    if arrays.bodies.volumes.size:
        return at(arrays.bodies.volumes, cell), 1.0
    return at(arrays.x, MEASURE * layout.metric + column), arrays.y[MEASURE, line]


@device
def cut_entries(
    layout: Layout, cut_faces: Pointer, segment: Segment, along_x: bool
) -> tuple[int, int]:
    """Return where a segment's entries start and end, in its block's `cut_faces`."""
    row, tiles = segment.j + 1 + (0 if along_x else layout.ny + 2), (layout.nx + TILE - 1) // TILE
    own = at(cut_faces, 2 * (row * tiles + (segment.i + 1) // TILE))
    return int(own[0]), int(own[1])


@row_routine
def integrate_borders(
    layout: Layout, stage: Stage, segment: Segment, across: Pointer, below: Pointer, above: Pointer,
    borders: Pointer,
) -> None:  # fmt: skip
    """Add the fluxes through the block's border to their time integrals, as for a cell.

    A step's first stage, whose weight is 1, starts them anew.
    """
    nx, ny, count, rows = layout.nx, layout.ny, segment.cells, FIXED_ROWS + layout.carried
    for touches, flux, first, faces in (
        (segment.i == 0, across, segment.j, 1),
        (segment.i + count == nx, at(across, count), ny + segment.j, 1),
        (segment.j == 0 and layout.ghosts_y > 0, below, 2 * ny + segment.i, count),
        (segment.j == ny - 1 and layout.ghosts_y > 0, above, 2 * ny + nx + segment.i, count),
    ):
        if not touches:
            continue
        for i in range(faces):
            border = at(borders, (layout.border + first + i) * rows)
            for k in range(rows):
                earlier = border[k] if stage.weight < 1.0 else 0.0
                border[k] = stage.weight * (earlier + stage.dt * flux[k * ROW + i])
