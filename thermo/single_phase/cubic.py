"""The residual properties of a cubic model's phase, with exact first and second derivatives.

With W = V + sum of n_i c_i, B = sum of n_i b_i, a_i = sum of n_j a_ij and D = sum of n_i a_i,

    p = N R T / (W - B) - D / ((W + delta1 B)(W + delta2 B)),
    f = ln((W + delta1 B) / (W + delta2 B)) / (B (delta1 - delta2)),
    H_res = (T dD/dT - D) f + p V - N R T,
    S_res = N R ln(p (W - B) / (N R T)) + f dD/dT

(Ritschel and others, section 5). Each factor carries its derivatives through these formulas.
"""

import math

import numpy as np

from vleflow.thermo.flash.engine import Engine
from vleflow.thermo.models.cubic import root_attraction
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.single_phase.derivatives import (
    BY_N,
    BY_P,
    BY_T,
    Derivatives,
    PhaseProperties,
    constant,
    log,
    series_product,
    total,
)


def residual(engine: Engine, state: Derivatives, volume: float) -> PhaseProperties:
    """Return residual H and S, and V and ln phi, at the `state` (T, p, n) and this volume."""
    definition, T, p, n = engine.definition, state[BY_T], state[BY_P], state[BY_N]
    cubic, c = definition.equation.cubic, definition.volume_shifts
    assert cubic is not None
    b, attraction = engine.model.covolume + c, _attraction_series(definition, T.value)
    a, a_T = _weighted(attraction[:3], n.value), _weighted(attraction[1:], n.value)
    N, B, C, D, D_T = (total(n * by) for by in (1.0, b, c, a, a_T))
    NRT = N * T * R
    W = constant(volume + C.value, like=C)
    # Newton's method on p, with the slope at the root, gains one order of derivatives a step.
    for _ in range(2):
        free, one, two = W - B, W + B * cubic.delta1, W + B * cubic.delta2
        pull = D / (one * two)
        slope = pull.value * (1 / one.value + 1 / two.value) - NRT.value / free.value**2
        W -= (NRT / free - pull - p) * (1 / slope)
    free, one, two = W - B, W + B * cubic.delta1, W + B * cubic.delta2
    f = log(one / two) / (B * (cubic.delta1 - cubic.delta2))
    f_B = (W / (one * two) - f) / B
    ln_free = log(p * free / NRT)
    ln_phi = N / free * b - ln_free - (a * f * 2.0 + D * f_B * b + p * c) / (T * R)
    H = (T * D_T - D) * f + p * (W - C) - NRT
    return PhaseProperties(H, N * ln_free * R + D_T * f, W - C, ln_phi)


def _attraction_series(definition: FluidDefinition, T: float) -> np.ndarray:
    """Return a_ij and its first three derivatives by T."""
    level, slope = root_attraction(definition)
    roots = np.outer(math.sqrt(T) * np.array([1, 0.5 / T, -0.25 / T**2, 0.375 / T**3]), slope)
    roots[0] += level
    binary = -definition.kij_series(T)
    binary[0] += 1
    return series_product(binary, series_product(roots[:, :, None], roots[:, None, :]))


def _weighted(series: np.ndarray, n: np.ndarray) -> Derivatives:
    """Return the sum over j of n_j times a matrix, which is given with two derivatives by T."""
    count = len(n)
    gradient, hessian = np.zeros((count, count + 2)), np.zeros((count, count + 2, count + 2))
    gradient[:, BY_T], gradient[:, BY_N] = series[1] @ n, series[0]
    hessian[:, BY_T, BY_T] = series[2] @ n
    hessian[:, BY_T, BY_N] = hessian[:, BY_N, BY_T] = series[1]
    return Derivatives(series[0] @ n, gradient, hessian)
