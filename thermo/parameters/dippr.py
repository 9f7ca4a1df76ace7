"""DIPPR's correlations for a pure liquid's vapour pressure (101) and density (105).

The `*_series` functions give the value and its first three derivatives by T on the first axis.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from vleflow._errors import InputError
from vleflow._input.checks import positive_array
from vleflow.thermo.parameters.species import Correlation

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

# Equation 105 has an infinite slope at Tc and no value beyond. From this 1 - T / Tc on, the volume
# bends over towards the critical one instead.
_NEAR_CRITICAL = 0.01


def vapor_pressure(definition: "FluidDefinition", T: Any) -> np.ndarray:
    """Return the vapour pressures in Pa, with the species on the last axis."""
    return np.exp(ln_vapor_pressure_series(definition, positive_array("T", T))[0])


def liquid_volume(definition: "FluidDefinition", T: Any) -> np.ndarray:
    """Return the saturated liquids' volumes in m3/mol, with the species on the last axis."""
    return exponential(ln_liquid_volume_series(definition, positive_array("T", T)))[0]


def ln_vapor_pressure_series(definition: "FluidDefinition", T: np.ndarray) -> np.ndarray:
    """Evaluate ln p = A + B / T + C ln T + D T^E, continued linearly in 1 / T beyond its range."""
    fits = _fits(definition, "vapor_pressure", "dippr101", T)
    A, B, C, D, E = np.array([fit.coefficients for fit in fits]).T
    T = T[..., None]
    t = np.clip(T, *np.array([fit.T_range for fit in fits]).T)
    power = D * t**E
    value, slope = A + B / t + C * np.log(t) + power, (C - B / t + E * power) / t
    second = (2 * B / t - C + E * (E - 1) * power) / t**2
    third = (2 * C - 6 * B / t + E * (E - 1) * (E - 2) * power) / t**3
    heat = slope * t**2
    beyond = [value + heat * (1 / t - 1 / T), heat / T**2, -2 * heat / T**3, 6 * heat / T**4]
    return np.where(t == T, [value, slope, second, third], beyond)


def ln_liquid_volume_series(definition: "FluidDefinition", T: np.ndarray) -> np.ndarray:
    """Evaluate ln v = (1 + (1 - T / C)^D) ln B - ln A."""
    fits = _fits(definition, "liquid_density", "dippr105", T)
    A, B, C, D = np.array([fit.coefficients for fit in fits]).T
    distance = 1 - T[..., None] / C
    theta = np.maximum(distance, _NEAR_CRITICAL)
    series = [np.log(B) * theta**D * np.exp(D * (distance / theta - 1))]
    for k in range(3):
        series.append(-series[-1] * (D - k * (theta == distance)) / (theta * C))
    series[0] = series[0] + np.log(B / A)
    return np.array(series)


def exponential(series: np.ndarray) -> np.ndarray:
    """Return the series of exp(f), given that of f."""
    f, f1, f2, f3 = series
    return np.exp(f) * np.array([np.ones_like(f), f1, f2 + f1**2, f3 + 3 * f1 * f2 + f1**3])


def _fits(definition: "FluidDefinition", field: str, key: str, T: np.ndarray) -> list[Correlation]:
    """Return every species' correlation, and warn once if T leaves the range of any."""
    what = field.replace("_", " ").replace("vapor", "vapour")
    fits = dict(zip(definition.names, (getattr(s, field) for s in definition.species), strict=True))
    lacking = [name for name, fit in fits.items() if fit is None]
    if lacking:
        raise InputError(f"no {what} is known for {', '.join(lacking)}: give the species a {key}")
    outside = [
        f"{name} ({fit.T_range[0]:g} to {fit.T_range[1]:g} K)"
        for name, fit in fits.items()
        if np.any((T < fit.T_range[0]) | (T > fit.T_range[1]))
    ]
    if outside:
        definition.warn_once(field, f"the {what} is extrapolated for {', '.join(outside)}")
    return list(fits.values())
