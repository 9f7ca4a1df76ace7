"""Ideal gas and ideal liquid mixtures, as properties of T, p and the mole numbers.

Ritschel, Gaspar, Capolei and Jorgensen, An open-source thermodynamic software library, sections 3
and 4. Their liquid's enthalpy and entropy are the derivatives of one Gibbs energy for each species,

    g = g_gas(T, p_sat) + v (p - p_sat),

with p_sat(T) and v(T) from DIPPR's correlations.
"""

import math

import numpy as np

from vleflow.thermo.parameters import dippr
from vleflow.thermo.parameters.cp_formula import evaluate, evaluate_slope
from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.single_phase.derivatives import (
    BY_N,
    Derivatives,
    PhaseProperties,
    by_species,
    series_product,
    summed,
)

_LN_BAR = math.log(1e5)


def ideal_gas(definition: FluidDefinition, T: float, p: float, n: np.ndarray) -> PhaseProperties:
    """Return the properties of a mixture of ideal gases."""
    R, count = definition.gas_constant, len(n)
    H, S = _at_one_bar(definition, T, n)
    S += summed(n, by_species(count, R * (_LN_BAR - math.log(p)), dp=-R / p, dpp=R / p**2))
    v = R * T / p
    volumes = by_species(count, v, v / T, -v / p, dTp=-v / (T * p), dpp=2 * v / p**2)
    return PhaseProperties(H, S, summed(n, volumes), by_species(count, 0.0))


def ideal_liquid(definition: FluidDefinition, T: float, p: float, n: np.ndarray) -> PhaseProperties:
    """Return an ideal mix of incompressible liquids: Raoult's law with Poynting's factor."""
    R, count = definition.gas_constant, len(n)
    # Each of these is a series: a value and its first three derivatives by T.
    ln_saturation = dippr.ln_vapor_pressure_series(definition, np.array(T))
    v = dippr.exponential(dippr.ln_liquid_volume_series(definition, np.array(T)))
    ln_bars = ln_saturation - np.array([[_LN_BAR], [0], [0], [0]])
    work = p * v - series_product(v, dippr.exponential(ln_saturation))
    g = R * series_product(np.array([T, 1, 0, 0]), ln_bars) + work  # less the ideal gas's at 1 bar

    H, S = _at_one_bar(definition, T, n)
    h = g[0] - T * g[1], -T * g[2], v[0] - T * v[1], -g[2] - T * g[3], -T * v[2]
    H += summed(n, by_species(count, *h))
    S += summed(n, by_species(count, -g[1], -g[2], -v[1], -g[3], -v[2]))
    V = summed(n, by_species(count, v[0], v[1], dTT=v[2]))
    per_RT = np.array([1, -1 / T, 2 / T**2, -6 / T**3]) / (R * T)
    f, f_p = ln_saturation + series_product(per_RT, work), series_product(per_RT, v)
    ln_phi = by_species(count, f[0] - math.log(p), f[1], f_p[0] - 1 / p, f[2], f_p[1], 1 / p**2)
    return PhaseProperties(H, S, V, ln_phi)


def _at_one_bar(
    definition: FluidDefinition, T: float, n: np.ndarray
) -> tuple[Derivatives, Derivatives]:
    """Return H and S of the mixed ideal gases. dS/dn of an absent species is infinite."""
    R, count = definition.gas_constant, len(n)
    fits = [species.cp.record() for species in definition.species]
    cp, h, s = R * np.array([evaluate(fit, T, math.log(T)) for fit in fits]).T
    slope = R * np.array([evaluate_slope(fit, T) for fit in fits])  # T d(cp)/dT
    H = summed(n, by_species(count, h * T, cp, dTT=slope / T))
    S = summed(n, by_species(count, s, cp / T, dTT=(slope - cp) / T**2))
    gradient, hessian = np.zeros_like(S.gradient), np.zeros_like(S.hessian)
    with np.errstate(divide="ignore", over="ignore"):
        gradient[BY_N] = -R * np.log(n / n.sum())
        hessian[BY_N, BY_N] = R / n.sum() - np.diag(R / n)
    return H, S + Derivatives(n[n > 0] @ gradient[BY_N][n > 0], gradient, hessian)
