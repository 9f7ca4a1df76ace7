"""Chung's and Takahashi's correlations, in reduced variables, as plain Python.

`chung` compiles them, and calls `chung_dense` as it is to vet a species' polar terms.
"""

import math
from typing import Any

import numpy as np

from vleflow.thermo.transport.scaling import collision_integral

# Chung, Ajlan, Lee and Starling, Ind. Eng. Chem. Res. 27 (1988) 671. Each coefficient is its row
# times (1, omega, mu_r^4, kappa): E1 to E10 of the viscosity, then B1 to B7 of the conductivity.
CHUNG = np.array(
    [
        [6.324, 50.412, -51.680, 1189.0],
        [1.210e-3, -1.154e-3, -6.257e-3, 0.03728],
        [5.283, 254.209, -168.48, 3898.0],
        [6.623, 38.096, -8.464, 31.42],
        [19.745, 7.630, -14.354, 31.53],
        [-1.900, -12.537, 4.985, -18.15],
        [24.275, 3.450, -11.291, 69.35],
        [0.7972, 1.117, 0.01235, -4.117],
        [-0.2382, 0.06770, -0.8163, 4.025],
        [0.06863, 0.3479, 0.5926, -0.727],
        [2.4166, 0.74824, -0.91858, 121.72],
        [-0.50924, -1.5094, -49.991, 69.983],
        [6.6107, 5.6207, 64.760, 27.039],
        [14.543, -8.9139, -5.6379, 74.344],
        [0.79274, 0.82019, -0.69369, 6.3173],
        [-5.8634, 12.801, 9.5893, 65.529],
        [91.089, 128.11, -54.217, 523.81],
    ]
)
FIRST_B = 10

# Takahashi, J. Chem. Eng. Japan 7 (1975) 417, Table 2: D p over its value at low pressure is
# level (1 - A Tr^-B)(1 - C Tr^-E). The first row is the dilute gas; the last holds the table's end.
TAKAHASHI = np.array(
    [  # pr, level, A, B, C, E
        [0.0, 1.00, 0.0, 1.0, 0.0, 1.0],
        [0.1, 1.01, 0.038042, 1.52267, 0.0, 1.0],
        [0.2, 1.01, 0.067433, 2.16794, 0.0, 1.0],
        [0.3, 1.01, 0.098317, 2.42910, 0.0, 1.0],
        [0.4, 1.01, 0.137610, 2.77605, 0.0, 1.0],
        [0.5, 1.01, 0.175081, 2.98256, 0.0, 1.0],
        [0.6, 1.01, 0.216376, 3.11384, 0.0, 1.0],
        [0.8, 1.01, 0.314051, 3.50264, 0.0, 1.0],
        [1.0, 1.02, 0.385736, 3.07773, 0.141211, 13.45454],
        [1.2, 1.02, 0.514553, 3.54744, 0.278407, 14.0],
        [1.4, 1.02, 0.599184, 3.61216, 0.372683, 10.009],
        [1.6, 1.02, 0.557725, 3.41882, 0.504894, 8.57519],
        [1.8, 1.03, 0.593007, 3.18415, 0.678469, 10.37483],
        [2.0, 1.03, 0.696001, 3.37660, 0.665702, 11.21674],
        [2.5, 1.04, 0.790770, 3.27984, 0.0, 1.0],
        [3.0, 1.05, 0.502100, 3.39031, 0.602907, 6.19043],
        [4.0, 1.06, 0.837452, 3.23513, 0.0, 1.0],
        [5.0, 1.07, 0.890390, 3.13001, 0.0, 1.0],
        [10.0, 1.07, 0.890390, 3.13001, 0.0, 1.0],
    ]
)


def chung_dense(c: Any, y: float, u: float) -> tuple[float, float, float, float]:
    """Return the factor on the dilute value and the added term, of viscosity and conductivity.

    `c` holds the rows of CHUNG, y = rho vc / 6 and u = 1 / T*. The added terms are in the units
    36.344 sqrt(M Tc) / vc^(2/3) and 3.586e-3 sqrt(T / M) / vc^(2/3) of Chung's equations.
    """
    G1 = (1.0 - 0.5 * y) / (1.0 - y) ** 3
    top = -c[0] * math.expm1(-c[3] * y) / y + G1 * (c[1] * math.exp(c[4] * y) + c[2])
    G2 = top / (c[0] * c[3] + c[1] + c[2])
    top = -c[10] * math.expm1(-c[13] * y) / y + G1 * (c[11] * math.exp(c[14] * y) + c[12])
    H2 = top / (c[10] * c[13] + c[11] + c[12])
    added = c[6] * y * y * G2 * math.exp(c[7] + u * (c[8] + u * c[9]))
    return 1.0 / G2 + c[5] * y, added, 1.0 / H2 + c[15] * y, c[16] * y * y * H2


def chung_dilute(T_star: float, omega: float, polarity: float, cv_R: float) -> tuple[float, float]:
    """Return the dilute viscosity and conductivity, in the units of `chung_dense`'s added terms.

    T* = 1.2593 T / Tc, polarity = 0.059035 mu_r^4 + kappa, and cv_R is the ideal gas's cv / R.
    """
    shape = (1.0 - 0.2756 * omega + polarity) / collision_integral(T_star)
    alpha = cv_R - 1.5
    beta = 0.7862 - 0.7109 * omega + 1.3168 * omega * omega
    Z = 2.0 + 10.5 * (T_star / 1.2593) ** 2
    internal = 0.215 + 0.28288 * alpha - 1.061 * beta + 0.26665 * Z
    psi = 1.0 + alpha * internal / (0.6366 + beta * Z + 1.061 * alpha * beta)
    units = 31.2 * 36.344e-7 * math.sqrt(1e3 * 1.2593) / 3.586e-3
    return math.sqrt(T_star) * shape, units * psi * shape
