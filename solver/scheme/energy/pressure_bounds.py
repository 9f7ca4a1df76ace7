"""How far `double-flux-conservative` lets a cell's pressure move towards the conservative one.

A cell in an unresolved interface holds two fluids side by side, and mixing them would change
their volume. Such a cell keeps the pressure of double flux and stays partly unmixed, until waves,
stirring or diffusion mix it. Any other cell takes the pressure that its energy and density give.
"""

import math

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow.solver.mesh.grid import PER_SPAN, PER_WIDTH
from vleflow.solver.mesh.layout import (
    DIFFUSIVITY,
    ROW,
    SPECIES,
    TILE,
    C,
    Layout,
    P,
    Segment,
    U,
    V,
    fetch,
    larger,
    nth_row,
    ramp,
    smaller,
)
from vleflow.solver.scheme.flow import NO_PLANES, Flow
from vleflow.solver.scheme.sweep import Arrays

# A cell is at a contact where its density jumps, times c^2, exceed its pressure jumps this many
# times. In a wave they are equal.
_CONTACT = 4.0
# Short of that, p may move by this many times what the pressure jumps have to spare.
_FREEDOM = 100.0
# It is at most this many times its change in the step, so that a fluid at rest under gravity does
# not answer the table's errors. A collapsing cavity needs nearly that much.
_STIFFENING = 1e4
# At a contact p may move by this share of its change in the step, which covers the error of the
# frozen model. From 1 on, the cell could lose all its stiffness.
_FOLLOWING = 0.5
# A fall to below this share of p may be undone whole: the frozen model knows no saturation line.
_PLUNGE = 0.5
# A cell whose mixing would lower p by these shares is hollow. A wave that sets it free must fill it
# at the pressure around it, or it would implode ahead of a shock.
_FILLED, _HOLLOW = 0.02, 0.1
# Moves below these shares of p and of rho c^2 would only answer rounding.
_ROUNDING_OF_P, _ROUNDING_OF_MODULUS = 1e-8, 1e-12

# Offsets in the scratch rows.
_RHO, _CONTRAST, _RATE, _FALL = (k * ROW for k in range(4))


def pressure_bounds(flow: Flow, volume: np.ndarray, dt: float) -> np.ndarray:
    """Return the planes of the trial's lowest and highest pressure, in the flow's spare room."""
    medium, bounds = flow.transport.medium if flow.transport else NO_PLANES, flow.spare[:2]
    flow.by_rows(_bound_pressure, flow.arrays, medium, volume, flow.state, flow.trial, dt, *bounds)
    return bounds


@device
def _jumps(q: Pointer, i: int, row: int) -> float:
    """Add up the differences to a cell's neighbours. `row` is 0 in one dimension."""
    own = q[i]
    return abs(q[i + 1] - own) + abs(q[i - 1] - own) + abs(q[i + row] - own) + abs(q[i - row] - own)


@device
def _lowest_beside(q: Pointer, i: int, row: int) -> float:
    return smaller(smaller(q[i - 1], q[i + 1]), smaller(q[i - row], q[i + row]))


@device
def _between(q: Pointer, c: Pointer, i: int, step: int) -> float:
    """Return what a cell's slow sound hides of the jump between the fluids beside it, in Pa."""
    slower = smaller(c[i - step], c[i + step])
    return abs(q[i + step] - q[i - step]) * larger(slower * slower - c[i] * c[i], 0.0)


@device
def _mixing_rate(
    layout: Layout,
    arrays: Arrays,
    medium: np.ndarray,
    start: np.ndarray,
    segment: Segment,
    rate: Pointer,
) -> None:
    """Write the rates, in 1/s, at which stirring and diffusion even out each cell.

    Stirring is the strain less the change of volume: mixing itself shrinks a cell, and would feed
    on that. A pipe's flow is stirred anyway, and must follow its heat.
    """
    line, column, count = layout.line + segment.j, layout.column + segment.i, segment.cells
    cell, row = (
        layout.cell + segment.j * layout.row + segment.i,
        layout.row if layout.ghosts_y else 0,
    )
    u, v = at(start, U * layout.plane + cell), at(start, V * layout.plane + cell)
    across, up = at(arrays.x, PER_SPAN * layout.metric + column), arrays.y[PER_SPAN, line]
    for i in range(count):
        du_dx, dv_dy = (u[i + 1] - u[i - 1]) * across[i], (v[i + row] - v[i - row]) * up
        shear = (u[i + row] - u[i - row]) * up + (v[i + 1] - v[i - 1]) * across[i]
        stirring = math.sqrt(larger(0.5 * shear * shear - 2.0 * du_dx * dv_dy, 0.0))
        rate[i] = abs(du_dx) if layout.piped else stirring
    D = at(medium, DIFFUSIVITY * layout.plane + cell)
    per_dx, per_dy = at(arrays.x, PER_WIDTH * layout.metric + column), arrays.y[PER_WIDTH, line]
    if medium.size:
        for i in range(count):
            rate[i] += math.pi**2 * D[i] * larger(per_dx[i], per_dy) ** 2


@kernel
def _bound_pressure(
    common: Layout, arrays: Arrays, medium: np.ndarray, volume: np.ndarray, start: np.ndarray,
    trial: np.ndarray, dt: float, lowest: np.ndarray, highest: np.ndarray, work: np.ndarray,
    bottom: int, top: int,
) -> None:  # fmt: skip
    """Write the bounds of each cell's pressure, at the end of a step from `start` to `trial`.

    `volume` is the closure's, at the start. Without transport the `medium` is empty.
    """
    plane, scratch = common.plane, at(work, 0)
    for n in range(bottom, top):
        layout, j = nth_row(common, arrays.rows, n)
        row = layout.row if layout.ghosts_y else 0
        for column in range(0, layout.nx, TILE):
            count, cell = min(TILE, layout.nx - column), layout.cell + j * layout.row + column
            fetch(start, cell + row + TILE, count)
            old, c = at(start, P * plane + cell), at(start, C * plane + cell)
            for i in range(count):
                scratch[_RHO + i] = scratch[_CONTRAST + i] = 0.0
            for k in range(layout.species):
                partial = at(start, (SPECIES + k) * plane + cell)
                for i in range(count):
                    scratch[_RHO + i] += partial[i]
                    scratch[_CONTRAST + i] += (
                        _jumps(partial, i, row) * c[i] * c[i]
                        + _between(partial, c, i, 1)
                        + _between(partial, c, i, row)
                    )
            _mixing_rate(
                layout, arrays, medium, start, Segment(j, column, count), at(scratch, _RATE)
            )
            new, v = at(trial, P * plane + cell), at(volume, cell)
            for i in range(count):
                rho, squared = scratch[_RHO + i], c[i] * c[i]
                spare = _jumps(old, i, row) - scratch[_CONTRAST + i] * (1.0 / _CONTACT)
                moved = abs(new[i] - old[i])
                unmixed = squared * (1.0 / v[i] - rho)  # in Pa
                slack = dt * scratch[_RATE + i] * abs(unmixed)
                slack -= _ROUNDING_OF_P * old[i] + _ROUNDING_OF_MODULUS * rho * squared
                free = smaller(_FREEDOM * larger(spare, 0.0), _STIFFENING * moved)
                free += _FOLLOWING * moved
                above = larger(new[i] - _lowest_beside(old, i, row), 0.0)
                held = ramp(unmixed / old[i], _FILLED, _HOLLOW) * larger(free - above, 0.0)
                scratch[_RATE + i] = larger(slack + free, 0.0)
                scratch[_FALL + i] = larger(slack + free - held, 0.0)
            low, high = at(lowest, cell), at(highest, cell)
            for i in range(count):
                low[i] = new[i] - scratch[_FALL + i]
            for i in range(count):
                undone = old[i] if new[i] < _PLUNGE * old[i] else 0.0
                high[i] = larger(new[i] + scratch[_RATE + i], undone)
