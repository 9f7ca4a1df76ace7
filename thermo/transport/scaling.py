"""The formulas of `transport: auto` for one fluid, for kernels and for arrays alike.

A viscosity or conductivity is the dilute gas's, plus a dense part that is chiefly a function of the
residual entropy (Rosenfeld's scaling). The conductivity also rises near a critical point.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from vleflow.thermo.parameters.cp_fit import R

AVOGADRO = 6.02214076e23
T_STAR = 1.2593  # the Lennard-Jones gas's k T / epsilon, over T / Tc
TRANSLATION = 3.75  # the part of `eucken` that the molecules' flight makes
GAS_TERMS, DENSE_TERMS = 4, 9
# The dense part's variables level off towards these, which lie beyond any liquid's states.
_MOST_ENTROPY, _MOST_DENSITY, _MOST_COLDNESS, _MOST_WORK = 4.0, 2.5, 4.0, 4.0
_HOLE = 1e-6  # m3/mol: a hole's volume is the geometric mean of this and the liquid's
# The stiffness counts as at least this, so that the conductivity is finite at a critical point.
_LEAST_STIFFNESS = 0.01
# The critical enhancement fades in a fluid that is stiffer than this. It is fitted to CoolProp's.
_FADING_STIFFNESS = 0.7


@register_jitable
def collision_integral(T_star: Any) -> Any:
    """Return Neufeld, Janzen and Aziz's collision integral for a Lennard-Jones gas's viscosity."""
    soft = 0.52487 * np.exp(-0.77320 * T_star)
    return 1.16145 * T_star**-0.14874 + soft + 2.16178 * np.exp(-2.43787 * T_star)


@register_jitable
def gas_shapes(T: Any, Tc: float, cv_R: Any) -> tuple[Any, Any]:
    """Return the T-dependence of dilute viscosity and conductivity (Chapman, Enskog, Eucken)."""
    viscous = np.sqrt(T) / collision_integral(T_STAR * T / Tc)
    return viscous, viscous * eucken(cv_R)


@register_jitable
def eucken(cv_R: Any) -> Any:
    """Return k M / (mu R) of a dilute gas, whose internal energy travels by diffusion."""
    return TRANSLATION + 1.32 * np.maximum(cv_R - 1.5, 0.0)


@register_jitable
def gas_terms(ln_T: Any, middle: float, half_width: float) -> tuple[Any, ...]:
    """Return the terms of the logarithm of a species' factor on `gas_shapes`.

    They level off beyond the range of ln T that they were fitted in.
    """
    u = np.tanh((ln_T - middle) / half_width)
    return 0.0 * u + 1.0, u, u * u, u * u * u


@register_jitable
def dense_terms(entropy: Any, volume: float, v: Any, coldness: Any, p_RT: Any) -> tuple[Any, ...]:
    """Return the terms of ln(dense part / (sqrt(T) volume / v)), scaled to like sizes.

    The standard liquid has this molar `volume`, and the residual `entropy` is over that liquid's.
    `coldness` is Tc / T. The last term is Eyring's: the work to open a hole, over R T.
    """
    s, d = _within(entropy, _MOST_ENTROPY), _within(volume / v, _MOST_DENSITY) / 2
    c = _within(coldness, _MOST_COLDNESS)
    work = _within(p_RT * np.sqrt(_HOLE * volume), _MOST_WORK)
    return 0 * s + 1, s, s * s / 4, d, 2 * d * d, (c - 1) / (c + 1), d * c, d * c**3 / 10, work


@register_jitable
def _within(value: Any, limit: float) -> Any:
    return value / np.sqrt(np.sqrt(1.0 + (value / limit) ** 4))


@register_jitable
def critical_enhancement(
    T: Any, v: Any, Tc: float, vc: float, stiffness: Any, heating: Any, cv_R: Any, viscosity: Any
) -> Any:
    """Return the conductivity's critical part in W/m/K, by a short form of Olchowy and Sengers.

    `stiffness` is (dp/drho) / (R T) and `heating` is (dp/dT) / (rho R), with the molar density.
    y is the correlation length over the molecules' spacing at the critical point.
    """
    stiffness = np.sqrt(stiffness**2 + _LEAST_STIFFNESS**2)
    y = np.sqrt(vc * Tc / (v * T * stiffness)) / (1.0 + (stiffness / _FADING_STIFFNESS) ** 2)
    cp = R * (np.maximum(cv_R, 0.0) + heating**2 / stiffness)
    diffusivity = R * T / (AVOGADRO * 6.0 * np.pi * viscosity * np.cbrt(vc / AVOGADRO))
    return cp / v * diffusivity * y / (3.9 + 0.9 * y * y)
