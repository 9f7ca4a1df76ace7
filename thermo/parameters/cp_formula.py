"""Evaluates the one formula behind every ideal-gas heat capacity, in plain Python.

`heat_capacity` compiles these functions; `cp_fit` calls them as they are, so that a fluid can be
checked without loading the compiler. On each piece of the temperature axis,

    cp/R = a0/T^2 + a1/T + a2 + a3 T + a4 T^2 + a5 T^3 + a6 T^4 + the sum of the terms,

which is NASA's nine-coefficient form, with a7 and a8 the constants of h and s. A term is
n y^2 e / (1 + kind e)^2, with y = theta/T and e = exp(-y), or n T^theta where `kind` is POWER.
"""

import math
from typing import Any

import numpy as np

MAX_PIECES = 8
MAX_TERMS = 12

SINH = -1.0  # Planck-Einstein: n (x / sinh x)^2, with x = y / 2
COSH = 1.0  # n (x / cosh x)^2
POWER = 0.0

HEAT_CAPACITY = np.dtype(
    [
        ("terms", np.int64),
        ("upper", np.float64, MAX_PIECES),  # K, where each piece ends; infinite for the last
        ("a", np.float64, (MAX_PIECES, 9)),
        ("n", np.float64, MAX_TERMS),
        ("theta", np.float64, MAX_TERMS),
        ("kind", np.float64, MAX_TERMS),
    ],
    align=True,
)


def evaluate(fit: Any, T: float, lnT: float) -> tuple[float, float, float]:
    """Return cp/R, h/(R T) and s/R at 1 bar of one species as an ideal gas."""
    k = 0
    while T > fit.upper[k]:
        k += 1
    a = fit.a
    u = 1.0 / T
    a0, a1, a2 = a[k, 0] * u * u, a[k, 1] * u, a[k, 2]
    T2 = T * T
    a3, a4, a5, a6 = a[k, 3] * T, a[k, 4] * T2, a[k, 5] * (T2 * T), a[k, 6] * (T2 * T2)
    cp = a0 + a1 + a2 + a3 + a4 + a5 + a6
    h = a[k, 7] * u - a0 + a1 * lnT + a2 + 0.5 * a3 + (1 / 3) * a4 + 0.25 * a5 + 0.2 * a6
    s = a[k, 8] - 0.5 * a0 - a1 + a2 * lnT + a3 + 0.5 * a4 + (1 / 3) * a5 + 0.25 * a6
    for m in range(fit.terms):
        n, theta, kind = fit.n[m], fit.theta[m], fit.kind[m]
        if kind == POWER:
            term = n * math.exp(theta * lnT)
            cp += term
            h += term / (theta + 1.0)
            s += term / theta
        else:
            y = theta * u
            e = math.exp(-y)
            d = 1.0 + kind * e
            term = n * y * e / d
            cp += term * y / d
            h += term
            s += term + n / kind * math.log(d)
    return cp, h, s


def evaluate_slope(fit: Any, T: float) -> float:
    """Return T d(cp/R)/dT."""
    k = 0
    while T > fit.upper[k]:
        k += 1
    a = fit.a
    slope = -(2.0 * a[k, 0] / T + a[k, 1]) / T
    slope += T * (a[k, 3] + T * (2.0 * a[k, 4] + T * (3.0 * a[k, 5] + T * 4.0 * a[k, 6])))
    for m in range(fit.terms):
        n, theta, kind = fit.n[m], fit.theta[m], fit.kind[m]
        if kind == POWER:
            slope += n * theta * T**theta
        else:
            y = theta / T
            e = math.exp(-y)
            d = 1.0 + kind * e
            slope += n * y * y * e / (d * d) * (y * (2.0 - d) / d - 2.0)
    return slope
