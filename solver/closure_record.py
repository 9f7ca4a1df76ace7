"""Makes a record of the table from a solved flash.

The gradients of T, p, e and the phases' amounts are analytic. A small step along each analytic
tangent, which needs no further flash, gives the other outputs' gradients, the guards' gradients,
and the second derivatives that shape the ellipsoid.
"""

import math
from typing import NamedTuple

import numpy as np

from vleflow._jit import Record, device, routines
from vleflow.isat.ellipsoid import (
    SCRATCH_MATRICES,
    add_curvature,
    add_guard,
    add_slope,
    begin_shape,
    finish_shape,
)
from vleflow.isat.record import KEY, payload_at, tolerances_at, values_at
from vleflow.solver import closure_cells as planes
from vleflow.solver.closure_cells import BASIC_PLANES, PARTIAL_ENTHALPY
from vleflow.solver.closure_flash import FLASHER, Flasher, phases_at, write_outputs
from vleflow.thermo.labels import label
from vleflow.thermo.limits import MAX_PHASES
from vleflow.thermo.model import LIGHT
from vleflow.thermo.newton import advance
from vleflow.thermo.properties import FEED
from vleflow.thermo.sensitivity import differentiate
from vleflow.thermo.split import pack_seed
from vleflow.thermo.stability import (
    SURVEYED_ACTIVITY,
    absent_sum,
    activity_coefficient,
    convexity,
    find_instability,
)
from vleflow.thermo.system import pressure_unit, unknowns
from vleflow.thermo.workspace import BASE, ENERGY, MAX_ABSENT, WORKSPACE, copy_split

# The quantities with analytic gradients: T, whichever of p and e is not given, the phases' shares.
_T, _CONJUGATE, _SHARES = range(3)
_EXACT = _SHARES + MAX_PHASES
# After the outputs, a sample holds the guards that are differenced.
_LABEL, _CONVEXITY, _ABSENT = range(3)
_GUARDS = _ABSENT + MAX_ABSENT

_STEP = 1e-6  # the largest change of any unknown in a difference: its error is about as large
# The largest radii at the default tolerance on T, 0.1 K: in a mass fraction, and relative in T, p
# and v. They hold where the curvature happens to be small at the record's own point.
_RADIUS_Y, _RADIUS = 0.04, 0.06
# A phase less convex than the first is near a critical point, where boundaries bend too fast for
# linear guards. Its radii shrink in proportion, down to the second part of them.
_NEAR_CRITICAL, _LEAST_RADIUS = 0.4, 0.15
_SAFETY = 0.65  # the part of a tolerance that the quadratic error may use
_BEND = 0.5  # an output of unknown curvature is taken to bend this many times more than exp() does
_BEND_OF_TRANSPORT = 8.0  # a nearly pure fluid's diffusivity turns within 1 % of another species
_GUARD_REACH = 0.9  # the part of the way to a phase boundary that a linear guard is trusted for
_SPINODAL_REACH = 0.2  # the same for the way to a spinodal, which lies beyond the boundary
_FALL = 0.6  # the part of its pressure that a record lets a query lose
_LOOSE = 5.0  # cv and the partial properties only scale corrections: times the tolerance `other`


class Tolerances(NamedTuple):
    """As in the settings: T in K, beta absolute, and the others relative."""

    T: float
    beta: float
    c: float
    p: float
    other: float


class Bench(NamedTuple):
    """One thread's scratch arrays. A direction is a species, the given quantity, or v."""

    samples: np.ndarray  # by direction: the change of the outputs and guards; last, their values
    slopes: np.ndarray  # by direction, then the same at the record's point: (_EXACT, n)
    tangents: np.ndarray  # by direction: the unknowns' change
    vectors: np.ndarray  # radii, a gradient, the feed, and the activity coefficients
    hessian: np.ndarray
    shape: np.ndarray


def new_bench(n: int, q: int) -> Bench:
    """For keys of n numbers, and q outputs."""
    return Bench(
        np.zeros((n + 2, q + _GUARDS)),
        np.zeros((n + 2, _EXACT, n)),
        np.zeros((n + 1, (MAX_PHASES - 1) * n + 2 * MAX_PHASES + 2)),
        np.zeros((4, n)),
        np.zeros((n, n)),
        np.zeros((SCRATCH_MATRICES, n, n)),
    )


_routine = routines(
    ws=WORKSPACE,
    flasher=FLASHER,
    allowed=Tolerances(0.0, 0.0, 0.0, 0.0, 0.0),
    bench=new_bench(2, 1),
    slopes=np.zeros((1, 1)),
    **dict.fromkeys(("values", "out", "sample", "gradient", "key", "row"), np.zeros(1)),
)


@_routine
def write_tolerances(
    ws: Record, given: int, allowed: Tolerances, values: np.ndarray, out: np.ndarray
) -> None:
    """The error allowed in each output, at a state with these values."""
    n, c = ws.species, values[planes.SOUND_SPEED]
    cv, T = ws.properties.cv / ws.M, ws.split.T
    for k in range(len(values)):
        out[k] = allowed.other * abs(values[k])
    out[planes.TEMPERATURE], out[planes.SOUND_SPEED] = allowed.T, allowed.c * c
    out[planes.PRESSURE] = allowed.p * abs(ws.split.p)
    out[planes.ENERGY] = 3.0 * allowed.T * cv
    out[planes.GRUENEISEN] = allowed.other * max(abs(values[planes.GRUENEISEN]), 0.01)
    out[planes.BETA] = allowed.beta
    out[planes.LIQUID_MASS] = out[planes.LIQUID_VOLUME] = allowed.other
    out[phases_at(given)] = 0.5
    if len(values) > BASIC_PLANES:
        out[planes.CV] *= _LOOSE
        for s in range(n):
            departure = abs(values[PARTIAL_ENTHALPY + s] - ws.e_ideal[s] / ws.molar_mass[s])
            size = departure + ws.cv_ideal[s] * T / ws.molar_mass[s]
            out[PARTIAL_ENTHALPY + s] = _LOOSE * allowed.other * size
            swelling = abs(values[PARTIAL_ENTHALPY + n + s]) + c * c * ws.M / ws.molar_mass[s]
            out[PARTIAL_ENTHALPY + n + s] = _LOOSE * allowed.other * swelling


@device
def _per_unit(ws: Record, given: int, direction: int) -> tuple[int, float]:
    """A direction's tangent, and its length for a unit of Y, of p or e, or of v."""
    if direction < ws.species:
        return FEED + direction, ws.M / ws.molar_mass[direction]
    if direction > ws.species:
        return 1, ws.M / ws.V
    return 0, ws.M / (ws.R * ws.split.T) if given == ENERGY else 1.0 / pressure_unit(ws)


@_routine
def _sample(flasher: Flasher, q: int, sample: np.ndarray, slopes: np.ndarray) -> bool:
    """The outputs, the guards and the analytic gradients of `ws.split`."""
    ws, given = flasher.workspace[0], flasher.given
    if not (differentiate(ws, given) and write_outputs(flasher, True, sample[:q])):
        return False
    split, last, moles = ws.split, ws.species - 1, 0.0
    for k in range(split.count):
        moles += split.beta[k]
    for a in range(last + 2):
        for k in range(_EXACT):
            slopes[k, a] = 0.0
        # A mass fraction of the key rises at the expense of the last species.
        for term in range(2 if a < last else 1):
            tangent, length = _per_unit(ws, given, last if term else a + (a >= last))
            rates, length, growth = ws.rates[tangent], -length if term else length, 0.0
            slopes[_T, a] += length * rates.T
            slopes[_CONJUGATE, a] += length * (rates.p if given == ENERGY else rates.E / ws.M)
            for k in range(split.count):
                growth += rates.beta[k] / moles
            for k in range(split.count if split.count > 1 else 0):
                slopes[_SHARES + k, a] += length * (rates.beta[k] - split.beta[k] * growth) / moles
    # Near a critical point the next phase is not there to be found until the spinodal is close.
    sample[q + _CONVEXITY] = convexity(ws)
    for k in range(ws.absent):
        sample[q + _ABSENT + k] = 1.0 - absent_sum(ws, k)
    return True


@_routine
def _label_margin(ws: Record) -> float:
    """The distance to where a label flips, negative beyond it. The labels stay as they were."""
    has_vapor, first = ws.has_vapor, ws.order[0]
    label(ws)
    flipped = ws.has_vapor != has_vapor or (has_vapor and ws.order[0] != first)
    ws.has_vapor, ws.order[0] = has_vapor, first
    return -ws.label_margin if flipped else ws.label_margin


@_routine
def _differences(flasher: Flasher, bench: Bench, q: int) -> bool:
    """Fill the bench. Species rise at the expense of the largest, so none turns negative."""
    ws, given, feed = flasher.workspace[0], flasher.given, bench.vectors[2]
    n, size, largest = ws.species + 1, unknowns(ws), 0
    base, base_slopes = bench.samples[n + 1], bench.slopes[n + 1]
    if not _sample(flasher, q, base, base_slopes):
        return False
    base[q + _LABEL] = ws.label_margin
    for s in range(ws.species):
        feed[s] = ws.z[s]
        largest = s if ws.z[s] > ws.z[largest] else largest
    giver, giver_length = _per_unit(ws, given, largest)
    for direction in range(n + 1):
        tangent, length = _per_unit(ws, given, direction)
        is_species, fastest = direction < ws.species, 0.0
        for row in range(size):
            change = length * ws.tangent[tangent, row]
            change -= giver_length * ws.tangent[giver, row] if is_species else 0.0
            bench.tangents[direction, row] = change
            fastest = max(fastest, abs(change))
        for k in range(ws.split.count):  # a small phase's composition changes fastest
            amount = abs(bench.tangents[direction, ws.split.count + 2 + k])
            for s in range(ws.species):
                rate = amount * (ws.z[s] > 0.0) + length * (s == direction)
                fastest = max(fastest, rate * ws.phase[k].w[s] * 1e-2)
        bench.samples[direction, 0] = _STEP / max(fastest, length * is_species)
    copy_split(ws, ws.split, ws.kept[BASE])
    for direction in range(n + 1):
        sample, slopes, step = (
            bench.samples[direction],
            bench.slopes[direction],
            bench.samples[direction, 0],
        )
        if direction != largest:
            copy_split(ws, ws.kept[BASE], ws.split)
            for row in range(size):
                ws.step[row] = bench.tangents[direction, row]
            advance(ws, step)
            for s in range(ws.species):
                moved = (s == direction) - (s == largest) if direction < ws.species else 0
                ws.z[s] = feed[s] + moved * step * ws.M / ws.molar_mass[s]
            ws.ideal_T = np.nan
            if not _sample(flasher, q, sample, slopes):
                return False
            sample[q + _LABEL] = _label_margin(ws)
        for k in range(len(sample)):
            sample[k] = (sample[k] - base[k]) / step if direction != largest else 0.0
        for k in range(_EXACT):
            for a in range(n):
                slopes[k, a] = (
                    (slopes[k, a] - base_slopes[k, a]) / step if direction != largest else 0.0
                )
    copy_split(ws, ws.kept[BASE], ws.split)
    return True


@_routine
def _key_gradient(bench: Bench, k: int, gradient: np.ndarray) -> None:
    """The gradient of a sample's element k, in the key's coordinates."""
    last = len(bench.hessian) - 2
    for a in range(last + 2):
        gradient[a] = (
            bench.samples[a, k] - bench.samples[last, k] if a < last else bench.samples[a + 1, k]
        )


@_routine
def _limit_by_curvature(bench: Bench, k: int, tolerance: float) -> None:
    """Shape the ellipsoid by the second derivatives of one of the exact quantities."""
    last = len(bench.hessian) - 2
    for a in range(last + 2):
        for b in range(last + 2):
            own = bench.slopes[a + (a >= last), k, b]
            bench.hessian[a, b] = own - bench.slopes[last, k, b] if a < last else own
    add_curvature(bench.shape, bench.hessian, bench.vectors[0], _SAFETY * tolerance)


@_routine
def _add_guards(ws: Record, given: int, bench: Bench, row: np.ndarray, q: int) -> None:
    """Keep the record on its own side of every phase boundary, and of every change of label."""
    split, n, last, potency = ws.split, ws.species + 1, ws.species - 1, bench.vectors[3]
    base, exact = bench.samples[n + 1], bench.slopes[n + 1]
    for k in range(split.count if split.count > 1 else 0):
        add_guard(row, bench.shape, _GUARD_REACH * split.beta[k], exact[_SHARES + k], q)
    for k in range(q, q + _ABSENT + ws.absent):
        _key_gradient(bench, k, bench.vectors[1])
        reach = _SPINODAL_REACH if k == q + _CONVEXITY else _GUARD_REACH
        if base[k] > 0.0 or k != q + _CONVEXITY:  # without phase change, a state may be beyond it
            add_guard(row, bench.shape, reach * base[k], bench.vectors[1], q)
    # A vapour's S goes as 1/p, which a linear guard does not see in time.
    fall, slope = _FALL, bench.vectors[1]
    for k in range(ws.absent):
        fall = min(fall, base[q + _ABSENT + k]) if ws.absent_root[k] == LIGHT else fall
    for a in range(n):
        slope[a] = exact[_CONJUGATE, a] if given == ENERGY else a == last
    if split.p > 0.0:
        add_guard(row, bench.shape, _GUARD_REACH * fall * split.p, slope, q)
    for s in range(ws.species):
        activity, slope = potency[s] * bench.vectors[2, s], bench.vectors[1]
        if activity < SURVEYED_ACTIVITY:  # the survey has not looked for its phase
            for a in range(n):
                rise = (a == s) if s < last else -1
                slope[a] = -rise * potency[s] * ws.M / ws.molar_mass[s] if a < last else 0.0
            add_guard(row, bench.shape, _GUARD_REACH * (1.0 - activity), slope, q)


@_routine
def make_record(
    flasher: Flasher,
    allowed: Tolerances,
    bench: Bench,
    key: np.ndarray,
    values: np.ndarray,
    row: np.ndarray,
) -> bool:
    """Fill a record for the state in the workspace. False if its derivatives cannot be had."""
    ws, given, n, q = flasher.workspace[0], flasher.given, len(key), len(values)
    split, radii, potency, last = ws.split, bench.vectors[0], bench.vectors[3], len(key) - 2
    tolerances = row[tolerances_at(n, q) :]
    write_tolerances(ws, given, allowed, values, tolerances)
    pack_seed(ws, row[payload_at(n, q) :])
    scale, c = math.sqrt(allowed.T / 0.1), values[planes.SOUND_SPEED]
    for a in range(last):
        radii[a] = _RADIUS_Y * scale
    pressure = abs(split.p) + 0.05 * c * c / key[n - 1]
    radii[last] = (
        _RADIUS * scale * (ws.properties.cv * split.T / ws.M if given == ENERGY else pressure)
    )
    radii[last + 1] = _RADIUS * scale * key[n - 1]

    ws.absent, can_split = 0, split.count < ws.max_phases
    if can_split:
        find_instability(ws, True)
    for s in range(ws.species):
        potency[s] = activity_coefficient(ws, s) if can_split else 0.0
    if not _differences(flasher, bench, q):
        return False
    exact, total = bench.slopes[n + 1], 0.0
    conjugate = planes.PRESSURE if given == ENERGY else planes.ENERGY
    if can_split and split.count == 1:
        part = bench.samples[n + 1, q + _CONVEXITY] / _NEAR_CRITICAL
        for a in range(n):
            radii[a] *= min(max(part, _LEAST_RADIUS), 1.0)
    begin_shape(bench.shape)
    for k in range(q):
        gradient = bench.vectors[1]
        _key_gradient(bench, k, gradient)
        if k in (planes.TEMPERATURE, conjugate):
            which = _T if k == planes.TEMPERATURE else _CONJUGATE
            gradient = exact[which]
            _limit_by_curvature(bench, which, tolerances[k])
        elif k == planes.BETA and ws.has_vapor:
            gradient = exact[_SHARES + ws.order[0]]
        elif k != phases_at(given):
            relative = allowed.c if k == planes.SOUND_SPEED else allowed.other
            bend = _BEND_OF_TRANSPORT if k >= PARTIAL_ENTHALPY + 2 * ws.species else _BEND
            add_slope(bench.shape, gradient, radii, tolerances[k] / math.sqrt(bend * relative))
        row[values_at(n) + k] = values[k]
        for a in range(n):
            row[values_at(n) + (a + 1) * q + k] = gradient[a]
            total += gradient[a]
    for k in range(split.count if split.count > 2 else split.count - 1):
        _limit_by_curvature(bench, _SHARES + k, allowed.beta)
    for a in range(n):
        row[KEY + a] = key[a]
    if not (math.isfinite(total) and finish_shape(row, bench.shape, radii, q)):
        return False

    _add_guards(ws, given, bench, row, q)
    return True
