"""The derivatives of a solved flash, in the coordinates of the table's keys.

The gradients of T, p, e and the phases' amounts are analytic. A small step along each analytic
tangent, which needs no further flash, gives the other outputs' gradients, the guards' gradients,
and the second derivatives that shape the ellipsoid.
"""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import Record, device, routines
from vleflow.isat.ellipsoid import (
    SCRATCH_MATRICES,
)
from vleflow.solver.closure.cell_flash import FLASHER, Flasher, write_outputs
from vleflow.solver.closure.table_tolerances import TOLERANCES
from vleflow.thermo.equations.labels import label
from vleflow.thermo.equations.newton import advance
from vleflow.thermo.equations.properties import FEED
from vleflow.thermo.equations.sensitivity import differentiate
from vleflow.thermo.equations.system import pressure_unit, unknowns
from vleflow.thermo.equations.workspace import BASE, ENERGY, MAX_ABSENT, WORKSPACE, copy_split
from vleflow.thermo.flash.stability import (
    absent_sum,
    convexity,
)
from vleflow.thermo.parameters.limits import MAX_PHASES

# The quantities with analytic gradients: T, whichever of p and e is not given, the phases' shares.
EXACT_T, CONJUGATE, SHARES = range(3)
_EXACT = SHARES + MAX_PHASES
# After the outputs, a sample holds the guards that are differenced.
LABEL, CONVEXITY, ABSENT = range(3)
_GUARDS = ABSENT + MAX_ABSENT
# The rows of `Bench.vectors`.
RADII, GRADIENT, FEED_FRACTIONS, ACTIVITY_COEFFICIENTS = range(4)

_STEP = 1e-6  # the largest change of any unknown in a difference: its error is about as large


class Bench(NamedTuple):
    """One thread's scratch arrays. A direction is a species, the given quantity, or v."""

    samples: np.ndarray  # by direction: the change of the outputs and guards; last, their values
    slopes: np.ndarray  # by direction, then the same at the record's point: (_EXACT, n)
    tangents: np.ndarray  # by direction: the unknowns' change
    vectors: np.ndarray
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


bench_routine = routines(
    ws=WORKSPACE,
    flasher=FLASHER,
    allowed=TOLERANCES,
    bench=new_bench(2, 1),
    slopes=np.zeros((1, 1)),
    **dict.fromkeys(("values", "sample", "gradient", "key", "row"), np.zeros(1)),
)


@device
def _per_unit(ws: Record, given: int, direction: int) -> tuple[int, float]:
    """A direction's tangent, and its length for a unit of Y, of p or e, or of v."""
    if direction < ws.species:
        return FEED + direction, ws.M / ws.molar_mass[direction]
    if direction > ws.species:
        return 1, ws.M / ws.V
    return 0, ws.M / (ws.R * ws.split.T) if given == ENERGY else 1.0 / pressure_unit(ws)


@bench_routine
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
            slopes[EXACT_T, a] += length * rates.T
            slopes[CONJUGATE, a] += length * (rates.p if given == ENERGY else rates.E / ws.M)
            for k in range(split.count):
                growth += rates.beta[k] / moles
            for k in range(split.count if split.count > 1 else 0):
                slopes[SHARES + k, a] += length * (rates.beta[k] - split.beta[k] * growth) / moles
    # Near a critical point the next phase is not there to be found until the spinodal is close.
    sample[q + CONVEXITY] = convexity(ws)
    for k in range(ws.absent):
        sample[q + ABSENT + k] = 1.0 - absent_sum(ws, k)
    return True


@bench_routine
def _label_margin(ws: Record) -> float:
    """The distance to where a label flips, negative beyond it. The labels stay as they were."""
    has_vapor, first = ws.has_vapor, ws.order[0]
    label(ws)
    flipped = ws.has_vapor != has_vapor or (has_vapor and ws.order[0] != first)
    ws.has_vapor, ws.order[0] = has_vapor, first
    return -ws.label_margin if flipped else ws.label_margin


@bench_routine
def find_derivatives(flasher: Flasher, bench: Bench, q: int) -> bool:
    """Fill the bench. Species rise at the expense of the largest, so none turns negative."""
    ws, given, feed = flasher.workspace[0], flasher.given, bench.vectors[FEED_FRACTIONS]
    n, size, largest = ws.species + 1, unknowns(ws), 0
    base, base_slopes = bench.samples[n + 1], bench.slopes[n + 1]
    if not _sample(flasher, q, base, base_slopes):
        return False
    base[q + LABEL] = ws.label_margin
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
            sample[q + LABEL] = _label_margin(ws)
        for k in range(len(sample)):
            sample[k] = (sample[k] - base[k]) / step if direction != largest else 0.0
        for k in range(_EXACT):
            for a in range(n):
                slopes[k, a] = (
                    (slopes[k, a] - base_slopes[k, a]) / step if direction != largest else 0.0
                )
    copy_split(ws, ws.kept[BASE], ws.split)
    return True


@bench_routine
def key_gradient(bench: Bench, k: int, gradient: np.ndarray) -> None:
    """The gradient of a sample's element k, in the key's coordinates."""
    last = len(bench.hessian) - 2
    for a in range(last + 2):
        gradient[a] = (
            bench.samples[a, k] - bench.samples[last, k] if a < last else bench.samples[a + 1, k]
        )
