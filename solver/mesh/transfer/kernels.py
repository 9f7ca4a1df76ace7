"""Copying, restricting and prolonging rectangles of cells.

Restriction takes the mean by volume of a cell's children, and prolongation gives them limited
linear profiles with that mean. Of a state, p and the amounts per volume go so. The velocity keeps
its mean by mass, and the internal energy makes up for the kinetic. So mass, momentum and energy are
conserved, and a contact keeps its p and u. All is written as increments: what is uniform stays so.
"""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.pointers import Pointer, at, prefetch
from vleflow.solver.mesh.layout import SPECIES, U, V, larger, smaller, within

COPY, RESTRICT, PROLONG = 0, 1, -1  # how much finer the source is

# A rectangle of the target's cells. Places are those of the first cells in their planes.
MOVE = np.dtype(
    [
        ("kind", np.int64),
        ("ny", np.int64),
        ("nx", np.int64),
        ("target", np.int64),
        ("target_row", np.int64),
        ("source", np.int64),
        ("source_row", np.int64),
        ("line", np.int64),  # with `column`, the first coarse cell's place in the metrics
        ("column", np.int64),
        ("odd_y", np.int64),  # like `odd_x`, 1 if a prolongation starts at an upper child
        ("odd_x", np.int64),
    ]
)

# A slope is at most this many times the gentler difference to a neighbour. With more, a child
# beside the axis could get a negative density.
_STEEPEST = 1.5


class Rules(NamedTuple):
    """How an array changes level. `species` is 0 for one that is no state."""

    lower_x: np.ndarray  # the metric LOWER_SHARE
    lower_y: np.ndarray
    flat: bool  # one dimension
    species: int
    slopes: bool


Four = tuple[float, float, float, float]  # by child: lower left, lower right, upper left, ...


@device
def _shares(x: float, y: float) -> Four:
    return x * y, (1.0 - x) * y, x * (1.0 - y), (1.0 - x) * (1.0 - y)


@device
def _dot(a: Four, b: Four) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@device
def _times(a: Four, b: Four) -> Four:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]


@device
def _plus(a: Four, b: Four) -> Four:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@device
def _less(a: Four, b: float) -> Four:
    return a[0] - b, a[1] - b, a[2] - b, a[3] - b


@device
def _children(first: Pointer, up: int) -> Four:
    return first[0], first[1], first[up], first[up + 1]


@device
def _restrict(
    rules: Rules, shares: Four, planes: int, fine: Pointer, fine_plane: int, up: int,
    coarse: Pointer, plane: int,
) -> None:  # fmt: skip
    masses = (0.0, 0.0, 0.0, 0.0)
    for k in range(planes):
        q = _children(at(fine, k * fine_plane), up)
        coarse[k * plane] = q[0] + _dot(shares, _less(q, q[0]))
        if SPECIES <= k < SPECIES + rules.species:
            masses = _plus(masses, _times(shares, q))
    rho = masses[0] + masses[1] + masses[2] + masses[3]
    if not rho > 0.0:
        return
    for k in range(U, V + 1):
        u = _children(at(fine, k * fine_plane), up)
        coarse[k * plane] = mean = u[0] + _dot(masses, _less(u, u[0])) / rho
        rest = _less(u, mean)
        coarse[(SPECIES + rules.species) * plane] += 0.5 * _dot(masses, _times(rest, rest))


@device
def _slope(q: Pointer, step: int) -> float:
    below, above = q[0] - q[-step], q[step] - q[0]
    gentler = larger(smaller(below, above), 0.0) - smaller(larger(below, above), 0.0)
    return within(0.5 * (below + above), _STEEPEST * gentler)


@device
def _rises(rules: Rules, q: Pointer, up: int, x: float, y: float) -> Four:
    """Return the children's values less their parent's. `x` and `y` are the lower shares."""
    along, across = (0.5 * _slope(q, 1), 0.5 * _slope(q, up)) if rules.slopes else (0.0, 0.0)
    left, right, low, high = along * (x - 1.0), along * x, across * (y - 1.0), across * y
    return left + low, right + low, left + high, right + high


@device
def _put(first: Pointer, row: int, wanted: tuple[bool, ...], base: float, rises: Four) -> None:
    if wanted[0]:
        first[0] = base + rises[0]
    if wanted[1]:
        first[1] = base + rises[1]
    if wanted[2]:
        first[row] = base + rises[2]
    if wanted[3]:
        first[row + 1] = base + rises[3]


@device
def _prolong(
    rules: Rules, x: float, y: float, planes: int, coarse: Pointer, plane: int, up: int,
    fine: Pointer, fine_plane: int, row: int, wanted: tuple[bool, ...],
) -> None:  # fmt: skip
    masses, stirring, energy = (0.0, 0.0, 0.0, 0.0), 0.0, SPECIES + rules.species
    for k in range(SPECIES, energy):
        q = at(coarse, k * plane)
        rises = _rises(rules, q, up, x, y)
        masses = _plus(masses, _less(rises, -q[0]))
        _put(at(fine, k * fine_plane), row, wanted, q[0], rises)
    masses = _times(_shares(x, y), masses)
    volume = 1.0 / (masses[0] + masses[1] + masses[2] + masses[3])
    for turn in range(planes - rules.species):
        k = turn if turn < SPECIES else turn + rules.species
        q = at(coarse, k * plane)
        rises = _rises(rules, q, up, x, y)
        if rules.species and U <= k <= V:
            rises = _less(rises, _dot(masses, rises) * volume)
            stirring += 0.5 * _dot(masses, _times(rises, rises))
        _put(
            at(fine, k * fine_plane), row, wanted, q[0] - (stirring if k == energy else 0.0), rises
        )


@device
def _fetch(first: Pointer, planes: int, plane: int, row: int, rows: int) -> None:
    """Prefetch the start of some rows. Most moves are narrow, and would wait for each row."""
    for k in range(planes):
        for j in range(rows):
            prefetch(at(first, k * plane + j * row))


@kernel
def move(
    moves: np.ndarray, rules: Rules, source: np.ndarray, target: np.ndarray, first: int, last: int
) -> None:
    """Do the `moves` from `first` to `last`, between arrays of the shape (plane, place)."""
    (planes, plane), source_plane = target.shape, source.shape[1]
    for n in range(first, last):
        each = moves[n]
        ny, nx, row, source_row = each.ny, each.nx, each.target_row, each.source_row
        old, new, up = (
            at(source, each.source),
            at(target, each.target),
            0 if rules.flat else source_row,
        )
        along, across = at(rules.lower_x, each.column), at(rules.lower_y, each.line)
        if each.kind == COPY:
            for k in range(planes):
                for j in range(ny):
                    a, b = at(old, k * source_plane + j * source_row), at(new, k * plane + j * row)
                    for i in range(nx):
                        b[i] = a[i]
        elif each.kind == RESTRICT:
            for j in range(ny):
                _fetch(at(old, 2 * (j + 2) * source_row + 3), planes, source_plane, source_row, 2)
                _fetch(at(new, (j + 2) * row + 1), planes, plane, row, 1)
                for i in range(nx):
                    fine, coarse = at(old, 2 * (j * source_row + i)), at(new, j * row + i)
                    shares = _shares(along[i], across[j])
                    _restrict(rules, shares, planes, fine, source_plane, up, coarse, plane)
        else:
            for j in range((ny + each.odd_y + 1) // 2):
                low = 2 * j - each.odd_y
                _fetch(at(old, (j + 3) * source_row + 1), planes, source_plane, source_row, 1)
                _fetch(at(new, (low + 4) * row + 1), planes, plane, row, 2)
                for i in range((nx + each.odd_x + 1) // 2):
                    left = 2 * i - each.odd_x
                    a, b, c, d = left >= 0, left + 1 < nx, low >= 0, low + 1 < ny
                    _prolong(
                        rules, along[i], across[j], planes, at(old, j * source_row + i),
                        source_plane, up, at(new, low * row + left), plane, row,
                        (a and c, b and c, a and d, b and d),
                    )  # fmt: skip
