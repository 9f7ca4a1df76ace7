"""Wertheim's association term, as the simplified CPA model has it, with its derivatives.

A molecule has sites that donate a hydrogen bond and sites that accept one. With m_i moles of donors
on species i and n_a moles of acceptors on species a, the shares X_i and Y_a that are free obey

    1 / X_i = 1 + sum over a of n_a Y_a K_ia / w,    1 / Y_a = 1 + sum over i of m_i X_i K_ia / w,
    K_ia = (exp(epsilon_ia / (R T)) - 1) volume_ia,  w = V - 0.475 B,

where V / w is the radial distribution function at contact. Then

    F = sum of m_i ln X_i + sum of n_a ln Y_a + H,
    H = sum of m_i n_a B_ia,    B_ia = X_i Y_a K_ia / w,

and H counts the bonds. F is stationary in X and Y (Michelsen and Hendriks), so its first
derivatives need none of theirs. The acceptors are eliminated: Newton's method has one unknown for
each donor species. Those come first among the species, all of which have acceptors.

In the cold so few sites are free that rounding would hide them. There K stops growing, and each
molecule gets the energy that its bonds then lack, as if all of them were made.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record, routines

BONDING = 24  # species with sites
_MAX_STEPS = 60
_ROUNDING = 4e-15  # of the balances, whose terms are below 1
# epsilon / (R T) of the strongest bond levels off from the first, and rises by at most the second.
_DEEP_BOND, _DEEPER = 22.0, 4.0
_LEAST_FACTOR = 0.2  # by which one step may lower a free share

_VECTORS = ("donors", "acceptors", "m", "n", "X", "Y", "bound_X", "bound_Y", "dX", "dY")
SITES = np.dtype(
    [
        *((name, "i8") for name in ("donor_count", "count")),
        *((name, "f8") for name in ("T", "w", "H", "strongest")),  # the largest epsilon
        ("lack", "f8", 3),  # 1 / T as K takes it, less the true one; and its derivatives by T
        *((name, "f8", BONDING) for name in _VECTORS),  # dX and dY are changes of logarithms
        # By donor and acceptor. epsilon is over R; K_T and K_TT are K's derivatives over K.
        *(
            (name, "f8", (BONDING, BONDING))
            for name in ("K", "B", "lu", "K_T", "K_TT", "epsilon", "volume")
        ),
    ],
    align=True,
)
_routine = routines(sites=SITES)


@_routine
def set_temperature(sites: Record, T: float) -> None:
    """Evaluate the bonds' strengths at T."""
    sites.T, inverse, width = T, 1.0 / T, _DEEPER / sites.strongest
    beyond = max(inverse - width * (_DEEP_BOND / _DEEPER), 0.0)
    level = math.tanh(beyond / width)
    slope = (level * level - 1.0) * inverse * inverse
    curvature = 2.0 * slope * inverse * (level * inverse / width - 1.0)
    sites.lack[0] = width * level - beyond
    sites.lack[1], sites.lack[2] = slope + inverse * inverse, curvature - 2.0 * inverse**3
    for i in range(sites.donor_count):
        for a in range(sites.count):
            epsilon = sites.epsilon[i, a]
            boltzmann = math.expm1(epsilon * (inverse + sites.lack[0]))
            sites.K[i, a] = boltzmann * sites.volume[i, a]
            rate = epsilon * (1.0 + 1.0 / boltzmann) if epsilon > 0.0 else 0.0
            sites.K_T[i, a] = rate * slope
            sites.K_TT[i, a] = rate * (curvature + epsilon * slope * slope)


@_routine
def _balance(sites: Record) -> float:
    """Set Y, B, H and Newton's factored matrix from X. The balances' errors go into dX."""
    inverse_w, worst, H = 1.0 / sites.w, 0.0, 0.0
    for a in range(sites.count):
        total = 0.0
        for i in range(sites.donor_count):
            total += sites.m[i] * sites.X[i] * sites.K[i, a]
        sites.bound_Y[a] = total * inverse_w  # the bound over the free
        sites.Y[a] = 1.0 / (1.0 + total * inverse_w)
    for i in range(sites.donor_count):
        total = 0.0
        for a in range(sites.count):
            strength = sites.Y[a] * sites.K[i, a] * inverse_w
            sites.B[i, a] = sites.X[i] * strength
            total += sites.n[a] * strength
        sites.bound_X[i] = total
        H += sites.m[i] * sites.X[i] * total
        sites.dX[i] = 1.0 - sites.X[i] * (1.0 + total)
        worst = max(worst, abs(sites.dX[i]))
    sites.H = H
    # The matrix is diagonally dominant, so it needs no pivots.
    for i in range(sites.donor_count):
        for j in range(sites.donor_count):
            value = 0.0
            for a in range(sites.count):
                value -= sites.B[i, a] * sites.n[a] * sites.B[j, a]
            value = value * sites.m[j] + (1.0 - sites.dX[i]) * (i == j)
            for k in range(min(i, j)):
                value -= sites.lu[i, k] * sites.lu[k, j]
            sites.lu[i, j] = value * sites.lu[j, j] if j < i else 1.0 / value if j == i else value
    return worst


@_routine
def _substitute(sites: Record) -> None:
    """Solve Newton's system, with dX as its right side and as its solution."""
    for i in range(sites.donor_count):
        for k in range(i):
            sites.dX[i] -= sites.lu[i, k] * sites.dX[k]
    for i in range(sites.donor_count - 1, -1, -1):
        for k in range(i + 1, sites.donor_count):
            sites.dX[i] -= sites.lu[i, k] * sites.dX[k]
        sites.dX[i] *= sites.lu[i, i]


@_routine
def find_bonds(sites: Record, w: float) -> bool:
    """Solve the balances at w, once m and n are set."""
    sites.w = w
    for i in range(sites.donor_count):
        # Exact for one donor species and acceptors that all bond alike.
        offered = mean = 0.0
        for a in range(sites.count):
            offered += sites.n[a] * sites.K[i, a]
        for j in range(sites.donor_count):
            mean += sites.m[j] * sites.K[j, i]
        offered, mean = offered / w, mean / w
        half = 0.5 * (1.0 + offered - mean)
        root = math.sqrt(half * half + mean)
        sites.X[i] = 1.0 / (half + root) if half > 0.0 else (root - half) / mean
    for _ in range(_MAX_STEPS):
        if _balance(sites) <= _ROUNDING:
            return True
        _substitute(sites)
        for i in range(sites.donor_count):
            sites.X[i] = min(sites.X[i] * max(1.0 + sites.dX[i], _LEAST_FACTOR), 1.0)
    return False


@_routine
def respond(sites: Record, by_ln_w: float, by_T: float, species: int) -> float:
    """Set dX and dY for a change of ln w, of T, and of one species' moles, if it is not -1.

    Returns the change of H, without what the added species' own donors bring.
    """
    for a in range(sites.count):
        total = 0.0
        for i in range(sites.donor_count):
            added = sites.donors[i] if i == species else 0.0
            total -= sites.B[i, a] * (added + sites.m[i] * (by_T * sites.K_T[i, a] - by_ln_w))
        sites.dY[a] = total
    for i in range(sites.donor_count):
        total = 0.0
        for a in range(sites.count):
            added = sites.acceptors[a] if a == species else 0.0
            change = by_T * sites.K_T[i, a] - by_ln_w + sites.dY[a]
            total -= sites.B[i, a] * (added + sites.n[a] * change)
        sites.dX[i] = total
    _substitute(sites)
    H_change = 0.0
    for i in range(sites.donor_count):
        H_change -= sites.m[i] * sites.X[i] * sites.dX[i]
        for a in range(sites.count):
            sites.dY[a] -= sites.B[i, a] * sites.m[i] * sites.dX[i]
    return H_change


@_routine
def energy(sites: Record) -> float:
    """Return the association's F, and leave ln X and ln Y in dX and dY."""
    F = sites.H
    for a in range(sites.count):
        sites.dY[a] = -math.log1p(sites.bound_Y[a])
        F += sites.n[a] * sites.dY[a]
    for i in range(sites.donor_count):
        sites.dX[i] = -math.log1p(sites.bound_X[i])
        F += sites.m[i] * sites.dX[i]
    return F


@_routine
def of_species(sites: Record, k: int) -> float:
    """Sum dX and dY over a molecule's sites: dF/dn_k after `energy`, or else its change."""
    donated = sites.donors[k] * sites.dX[k] if k < sites.donor_count else 0.0
    return donated + sites.acceptors[k] * sites.dY[k]
