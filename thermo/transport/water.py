"""Water's viscosity and conductivity by the IAPWS formulations.

Huber and others, J. Phys. Chem. Ref. Data (2009) and (2012), without their critical enhancements.
"""

import math

import numpy as np

from vleflow._jit.decorators import device
from vleflow.thermo.transport.mixing import levelled, ramp

TC, RHOC, PC = 647.096, 322.0, 22.064e6  # K, kg/m3, Pa
# The formulations are followed between these reduced temperatures, and level off beyond; each
# pair is where that starts and how much further the value can go. So do the logarithms of their
# dense factors, which are wild between the spinodals, and the pressure in Pa.
_COLD, _HOT = (0.39, 0.025), (2.5, 0.5)
_THIN, _THICK, _PRESSURE = (-0.3, 0.4), (7.0, 1.0), (5e8, 2e8)
# Water counts as a liquid of known density from the first Tr down, and the first rho / rho_c up.
_LIQUID_TR, _LIQUID_DELTA = (0.99, 0.95), (0.9, 1.4)

_DILUTE_VISCOSITY = np.array([1.67752, 2.20462, 0.6366564, -0.241605])
_DENSE_VISCOSITY = np.array(  # by the powers of 1 / Tr - 1 and of delta - 1
    [
        [0.520094, 0.222531, -0.281378, 0.161913, -0.0325372, 0.0, 0.0],
        [0.0850895, 0.999115, -0.906851, 0.257399, 0.0, 0.0, 0.0],
        [-1.08374, 1.88797, -0.772479, 0.0, 0.0, 0.0, 0.0],
        [-0.289555, 1.26613, -0.489837, 0.0, 0.0698452, 0.0, -0.00435673],
        [0.0, 0.0, -0.25704, 0.0, 0.0, 0.00872102, 0.0],
        [0.0, 0.120573, 0.0, 0.0, 0.0, 0.0, -0.000593264],
    ]
)
_DILUTE_CONDUCTIVITY = np.array([2.443221e-3, 1.323095e-2, 6.770357e-3, -3.454586e-3, 4.096266e-4])
_DENSE_CONDUCTIVITY = np.array(
    [
        [1.60397357, -0.646013523, 0.111443906, 0.102997357, -0.0504123634, 0.00609859258],
        [2.33771842, -2.78843778, 1.53616167, -0.463045512, 0.0832827019, -0.00719201245],
        [2.19650529, -4.54580785, 3.55777244, -1.40944978, 0.275418278, -0.0205938816],
        [-1.21051378, 1.60812989, -0.621178141, 0.0716373224, 0.0, 0.0],
        [-2.720337, 4.57586331, -3.18369245, 1.1168348, -0.19268305, 0.012913842],
    ]
)
# The liquid's density over RHOC, by the powers of 1 - Tr and of ln(1 + p / PC). It is fitted to
# IAPWS-95 from 250 to 620 K, and from saturation to 500 MPa.
_LIQUID = np.array(
    [
        [1.2144, 0.70884, -0.054699],
        [11.505, -7.3541, 1.3442],
        [-35.576, 28.784, -5.7433],
        [60.221, -49.967, 10.069],
        [-40.263, 31.937, -6.2394],
    ]
)


@device
def within_range(Tr: float) -> float:
    """Return the reduced temperature, limited smoothly to the range of `dilute` and `dense`."""
    return -levelled(-levelled(Tr, _HOT[0], _HOT[1]), -_COLD[0], _COLD[1])


@device
def dilute(Tr: float) -> tuple[float, float]:
    """Return the dilute gas's viscosity in Pa s and conductivity in W/m/K."""
    viscous, conductive = _horner(_DILUTE_VISCOSITY, 1 / Tr), _horner(_DILUTE_CONDUCTIVITY, 1 / Tr)
    return 1e-4 * math.sqrt(Tr) / viscous, 1e-3 * math.sqrt(Tr) / conductive


@device
def dense(Tr: float, p: float, delta: float, trust: float) -> tuple[float, float]:
    """Return the logarithms of the viscosity and the conductivity over the dilute gas's.

    In a liquid, delta = rho / RHOC counts by `trust`, and pure water's own at p by the rest.
    """
    liquid = ramp(Tr, _LIQUID_TR[0], _LIQUID_TR[1])
    liquid *= ramp(delta, _LIQUID_DELTA[0], _LIQUID_DELTA[1]) * (1.0 - trust)
    if liquid > 0.0:
        own = _liquid_density(Tr, levelled(max(p, 0.0), _PRESSURE[0], _PRESSURE[1]))
        delta += liquid * (own - delta)
    a, b = 1.0 / Tr - 1.0, delta - 1.0
    viscous, conductive = _horner2(_DENSE_VISCOSITY, a, b), _horner2(_DENSE_CONDUCTIVITY, a, b)
    return _tamed(delta * viscous), _tamed(delta * conductive)


@device
def _tamed(logarithm: float) -> float:
    return -levelled(-levelled(logarithm, _THICK[0], _THICK[1]), -_THIN[0], _THIN[1])


@device
def _liquid_density(Tr: float, p: float) -> float:
    """Return liquid water's density over RHOC. An equation of state's may be 25 % off."""
    return _horner2(_LIQUID, 1.0 - Tr, math.log1p(p / PC))


@device
def _horner(c: np.ndarray, x: float) -> float:
    """Return the sum of c[i] x^i."""
    total = 0.0
    for i in range(len(c) - 1, -1, -1):
        total = total * x + c[i]
    return total


@device
def _horner2(c: np.ndarray, a: float, b: float) -> float:
    """Return the sum of c[i, j] a^i b^j."""
    total = 0.0
    for i in range(len(c) - 1, -1, -1):
        total = total * a + _horner(c[i], b)
    return total
