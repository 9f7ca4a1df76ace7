"""Péneloux's constant volume shift, which makes a cubic model match one liquid volume."""

import math

import numpy as np

from vleflow._errors import InputError
from vleflow.thermo.parameters.cp_fit import T_DATUM, R
from vleflow.thermo.parameters.cubic_constants import Cubic
from vleflow.thermo.parameters.species import Species
from vleflow.thermo.parameters.wilson import wilson_pressure

# Péneloux matches the saturated liquid here. Heavy species are matched at room temperature instead,
# where their liquids are used.
REDUCED_TEMPERATURE = 0.7
# In covolumes, the most that a shift may add. N2O4 needs 1.2: its critical point is that of NO2.
_WIDEST = 1.5


def volume_shift_of(
    species: Species, cubic: Cubic, omega_a: float | None, omega_b: float | None
) -> float:
    """Return the volume in m3/mol to subtract from the cubic model's."""
    Tc, pc = species.Tc, species.pc
    assert Tc is not None and pc is not None
    b = (omega_b or cubic.omega_b) * R * Tc / pc
    if species.volume_shift is not None:
        if species.volume_shift >= b:
            raise InputError(f"must be less than the covolume, {b:.4g} m^3/mol")
        return species.volume_shift

    model, liquid = _liquid_volumes(species, cubic, omega_a, b)
    if not -_WIDEST * b < model - liquid < b:
        raise InputError("cannot be fitted to these constants; give a value")
    return model - liquid


def _liquid_volumes(
    species: Species, cubic: Cubic, omega_a: float | None, b: float
) -> tuple[float, float]:
    """Return the model's liquid volume and the true one, in m3/mol."""
    Tc, pc, omega = species.Tc, species.pc, species.omega
    assert Tc is not None and pc is not None and omega is not None
    T = min(REDUCED_TEMPERATURE * Tc, T_DATUM)
    if species.liquid_density is not None and species.liquid_density.T_range[0] < 0.8 * Tc:
        A, B, C, D = species.liquid_density.coefficients
        T = min(max(T, species.liquid_density.T_range[0]), C)
        liquid = B ** (1 + (1 - T / C) ** D) / A
    else:  # Rackett's equation, with Yamada and Gunn's compressibility
        liquid = R * Tc / pc * (0.29056 - 0.08775 * omega) ** (1 + (1 - T / Tc) ** (2 / 7))

    kappa = cubic.constants_of(species)[2]
    a = (omega_a or cubic.omega_a) * (R * Tc * (1 + kappa * (1 - math.sqrt(T / Tc)))) ** 2 / pc
    p = wilson_pressure(T, Tc, pc, omega)  # near enough to saturation for a liquid
    # p b / RT = d / (1 - d) - (a / bRT) d^2 / ((1 + delta1 d)(1 + delta2 d)), with d = b / v
    d = np.polynomial.Polynomial([0.0, 1.0])
    attraction = (1 + cubic.delta1 * d) * (1 + cubic.delta2 * d)
    equation = (p * b / (R * T) * (1 - d) - d) * attraction + a / (b * R * T) * d**2 * (1 - d)
    roots = equation.roots().astype(complex).tolist()
    densest = max(root.real for root in roots if root.imag == 0 and root.real < 1)
    return float(b / densest), float(liquid)
