"""The reconstructions: from one quantity's cell averages to its values at each cell's two faces.

Each takes `count` cells in a row, whose neighbours are `step` away, and fills both halves of a
scratch row. The formulas work on cell indices: a stretched grid is a smooth map of a uniform one.
"""

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import UPPER, larger, smaller, within

# Keeps WENO's weights finite where a field is constant. It is relative, so units do not matter.
_SMOOTHNESS_FLOOR = 1e-40
_TINY = 1e-150  # keeps them finite where the field is zero


@device
def _minmod(below: float, above: float) -> float:
    """Return the step from a cell to its upper face, from the differences to its neighbours."""
    return 0.5 * (larger(smaller(below, above), 0.0) + smaller(larger(below, above), 0.0))


@device
def _van_leer(below: float, above: float) -> float:
    """Return half the harmonic mean of the differences (van Leer, J. Comput. Phys. 14, 361)."""
    product = below * above
    # Rounding must not carry a face past the neighbour, which may hold none of a species.
    step = within(product / (below + above), smaller(abs(below), abs(above)))
    return step if product > 0.0 else 0.0


@device
def _monotonised_central(below: float, above: float) -> float:
    """Return half the limited central slope (van Leer, J. Comput. Phys. 23, 276)."""
    return within(0.25 * (below + above), 2.0 * abs(_minmod(below, above)))


@device
def _weno5(a: float, b: float, c: float, d: float, floor: float) -> tuple[float, float]:
    """Return the steps to a cell's lower and upper face, from the four differences around it.

    The weights are WENO-Z's (Borges, Carmona, Costa and Don, J. Comput. Phys. 227, 3191).
    """
    rough_below = 13 / 3 * (b - a) ** 2 + (3.0 * b - a) ** 2 + floor
    rough_centre = 13 / 3 * (c - b) ** 2 + (b + c) ** 2 + floor
    rough_above = 13 / 3 * (d - c) ** 2 + (3.0 * c - d) ** 2 + floor
    tau = abs(rough_below - rough_above)
    below, above = 1.0 + tau / rough_below, 1.0 + tau / rough_above
    centre = 6.0 + 6.0 * tau / rough_centre
    lower = above * (2.0 * d - 5.0 * c) - centre * (c + 2.0 * b) + 3.0 * below * (a - 4.0 * b)
    upper = below * (5.0 * b - 2.0 * a) + centre * (b + 2.0 * c) + 3.0 * above * (4.0 * c - d)
    return (
        lower / (6.0 * (above + centre + 3.0 * below)),
        upper / (6.0 * (below + centre + 3.0 * above)),
    )


@row_routine
def flat(cell: Pointer, step: int, count: int, face: Pointer) -> None:
    """Give both faces the cell's value, which is first order."""
    for i in lanes(count):
        face[i] = face[UPPER + i] = cell[i]


@row_routine
def minmod(cell: Pointer, step: int, count: int, face: Pointer) -> None:
    """Reconstruct with minmod, the most diffusive limiter."""
    for i in lanes(count):
        change = _minmod(cell[i] - cell[i - step], cell[i + step] - cell[i])
        face[i], face[UPPER + i] = cell[i] - change, cell[i] + change


@row_routine
def van_leer(cell: Pointer, step: int, count: int, face: Pointer) -> None:
    """Reconstruct with van Leer's smooth limiter."""
    for i in lanes(count):
        change = _van_leer(cell[i] - cell[i - step], cell[i + step] - cell[i])
        face[i], face[UPPER + i] = cell[i] - change, cell[i] + change


@row_routine
def monotonised_central(cell: Pointer, step: int, count: int, face: Pointer) -> None:
    """Reconstruct with MC, the sharpest of the three limiters."""
    for i in lanes(count):
        change = _monotonised_central(cell[i] - cell[i - step], cell[i + step] - cell[i])
        face[i], face[UPPER + i] = cell[i] - change, cell[i] + change


@row_routine
def weno5(cell: Pointer, step: int, count: int, face: Pointer) -> None:
    """Reconstruct with WENO, which is fifth order where the field is smooth."""
    for i in lanes(count):
        before, own, after = cell[i - step], cell[i], cell[i + step]
        a, b = before - cell[i - 2 * step], own - before
        c, d = after - own, cell[i + 2 * step] - after
        floor = _SMOOTHNESS_FLOOR * (own * own + a * a + b * b + c * c + d * d) + _TINY
        lower, upper = _weno5(a, b, c, d, floor)
        face[i], face[UPPER + i] = own + lower, own + upper
