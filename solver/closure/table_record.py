"""Makes a record of the table from a solved flash: its linear model, ellipsoid and guards."""

import math

import numpy as np

from vleflow._jit.decorators import Record
from vleflow.isat.ellipsoid import (
    add_curvature,
    add_guard,
    add_slope,
    begin_shape,
    finish_shape,
)
from vleflow.isat.record import KEY, payload_at, tolerances_at, values_at
from vleflow.solver.closure import cells as planes
from vleflow.solver.closure.cell_flash import Flasher, phases_at
from vleflow.solver.closure.cells import PARTIAL_ENTHALPY
from vleflow.solver.closure.table_derivatives import (
    ABSENT,
    ACTIVITY_COEFFICIENTS,
    CONJUGATE,
    CONVEXITY,
    EXACT_T,
    FEED_FRACTIONS,
    GRADIENT,
    RADII,
    SHARES,
    Bench,
    bench_routine,
    find_derivatives,
    key_gradient,
)
from vleflow.solver.closure.table_tolerances import Tolerances, write_tolerances
from vleflow.thermo.equations.split import pack_seed
from vleflow.thermo.equations.workspace import ENERGY
from vleflow.thermo.flash.stability import SURVEYED_ACTIVITY, activity_coefficient
from vleflow.thermo.models.contract import LIGHT

# The largest radii at the default tolerance on T, 0.1 K: in a mass fraction, and relative in T, p
# and v. They hold where the curvature happens to be small at the record's own point.
_RADIUS_Y, _RADIUS = 0.04, 0.06
_STIFFNESS_PART = 0.05  # of rho c^2, which a liquid's radius in p is measured against, besides p
# A phase less convex than the first is near a critical point, where boundaries bend too fast for
# linear guards. Its radii shrink in proportion, down to the second part of them.
NEAR_CRITICAL, _LEAST_RADIUS = 0.4, 0.15
_SAFETY = 0.65  # the part of a tolerance that the quadratic error may use
_BEND = 0.5  # an output of unknown curvature is taken to bend this many times more than exp() does
_BEND_OF_TRANSPORT = 3.0  # a nearly pure fluid's diffusivity turns within 1 % of another species
_GUARD_REACH = 0.9  # the part of the way to a phase boundary that a linear guard is trusted for
_SPINODAL_REACH = 0.2  # the same for the way to a spinodal, which lies beyond the boundary
_FALL = 0.6  # the part of its pressure that a record lets a query lose


@bench_routine
def _limit_by_curvature(bench: Bench, k: int, tolerance: float) -> None:
    """Shape the ellipsoid by the second derivatives of one of the exact quantities."""
    last = len(bench.hessian) - 2
    for a in range(last + 2):
        for b in range(last + 2):
            own = bench.slopes[a + (a >= last), k, b]
            bench.hessian[a, b] = own - bench.slopes[last, k, b] if a < last else own
    add_curvature(bench.shape, bench.hessian, bench.vectors[RADII], _SAFETY * tolerance)


@bench_routine
def _add_guards(ws: Record, given: int, bench: Bench, row: np.ndarray, q: int) -> None:
    """Keep the record on its own side of every phase boundary, and of every change of label."""
    split, n, last, potency = (
        ws.split,
        ws.species + 1,
        ws.species - 1,
        bench.vectors[ACTIVITY_COEFFICIENTS],
    )
    base, exact = bench.samples[n + 1], bench.slopes[n + 1]
    for k in range(split.count if split.count > 1 else 0):
        add_guard(row, bench.shape, _GUARD_REACH * split.beta[k], exact[SHARES + k], q)
    for k in range(q, q + ABSENT + ws.absent):
        key_gradient(bench, k, bench.vectors[GRADIENT])
        reach = _SPINODAL_REACH if k == q + CONVEXITY else _GUARD_REACH
        if base[k] > 0.0 or k != q + CONVEXITY:  # without phase change, a state may be beyond it
            add_guard(row, bench.shape, reach * base[k], bench.vectors[GRADIENT], q)
    # A vapour's S goes as 1/p, which a linear guard does not see in time.
    fall, slope = _FALL, bench.vectors[GRADIENT]
    for k in range(ws.absent):
        fall = min(fall, base[q + ABSENT + k]) if ws.absent_root[k] == LIGHT else fall
    for a in range(n):
        slope[a] = exact[CONJUGATE, a] if given == ENERGY else a == last
    if split.p > 0.0:
        add_guard(row, bench.shape, _GUARD_REACH * fall * split.p, slope, q)
    for s in range(ws.species):
        activity, slope = potency[s] * bench.vectors[FEED_FRACTIONS, s], bench.vectors[GRADIENT]
        if activity < SURVEYED_ACTIVITY:  # the survey has not looked for its phase
            for a in range(n):
                rise = (a == s) if s < last else -1
                slope[a] = -rise * potency[s] * ws.M / ws.molar_mass[s] if a < last else 0.0
            add_guard(row, bench.shape, _GUARD_REACH * (1.0 - activity), slope, q)


@bench_routine
def make_record(
    flasher: Flasher,
    allowed: Tolerances,
    bench: Bench,
    key: np.ndarray,
    values: np.ndarray,
    row: np.ndarray,
) -> bool:
    """Fill a record for the state in the workspace. False if its derivatives cannot be had.

    If there is room for another phase, `find_instability` must have surveyed the absent ones.
    """
    ws, given, n, q = flasher.workspace[0], flasher.given, len(key), len(values)
    split, radii, potency, last = (
        ws.split,
        bench.vectors[RADII],
        bench.vectors[ACTIVITY_COEFFICIENTS],
        len(key) - 2,
    )
    tolerances = row[tolerances_at(n, q) :]
    write_tolerances(ws, given, allowed, values, tolerances)
    pack_seed(ws, row[payload_at(n, q) :])
    scale, c = math.sqrt(allowed.T / 0.1), values[planes.SOUND_SPEED]
    for a in range(last):
        radii[a] = _RADIUS_Y * scale
    pressure = abs(split.p) + _STIFFNESS_PART * c * c / key[n - 1]
    radii[last] = (
        _RADIUS * scale * (ws.properties.cv * split.T / ws.M if given == ENERGY else pressure)
    )
    radii[last + 1] = _RADIUS * scale * key[n - 1]

    can_split = split.count < ws.max_phases
    if not can_split:
        ws.absent = 0
    for s in range(ws.species):
        potency[s] = activity_coefficient(ws, s) if can_split else 0.0
    if not find_derivatives(flasher, bench, q):
        return False
    exact, total = bench.slopes[n + 1], 0.0
    conjugate = planes.PRESSURE if given == ENERGY else planes.ENERGY
    if can_split and split.count == 1:
        part = bench.samples[n + 1, q + CONVEXITY] / NEAR_CRITICAL
        for a in range(n):
            radii[a] *= min(max(part, _LEAST_RADIUS), 1.0)
    begin_shape(bench.shape)
    for k in range(q):
        gradient = bench.vectors[GRADIENT]
        key_gradient(bench, k, gradient)
        if k in (planes.TEMPERATURE, conjugate):
            which = EXACT_T if k == planes.TEMPERATURE else CONJUGATE
            gradient = exact[which]
            _limit_by_curvature(bench, which, tolerances[k])
        elif k == planes.BETA and ws.has_vapor:
            gradient = exact[SHARES + ws.order[0]]
        elif k != phases_at(given):
            relative = allowed.c if k == planes.SOUND_SPEED else allowed.other
            bend = _BEND_OF_TRANSPORT if k >= PARTIAL_ENTHALPY + 2 * ws.species else _BEND
            add_slope(bench.shape, gradient, radii, tolerances[k] / math.sqrt(bend * relative))
        row[values_at(n) + k] = values[k]
        for a in range(n):
            row[values_at(n) + (a + 1) * q + k] = gradient[a]
            total += gradient[a]
    for k in range(split.count if split.count > 2 else split.count - 1):
        _limit_by_curvature(bench, SHARES + k, allowed.beta)
    for a in range(n):
        row[KEY + a] = key[a]
    if not (math.isfinite(total) and finish_shape(row, bench.shape, radii, q)):
        return False

    _add_guards(ws, given, bench, row, q)
    return True
