"""Evaluates the one formula behind every kij that varies with temperature, in plain Python.

    kij = A + B t + C / t + D t^2 + E / t^2

Within the formula's range t is T. Beyond it t levels off, with two continuous derivatives, so that
the heat capacity has no step and no extrapolation runs away. The cubic model compiles `series`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

POWERS = (0, 1, -1, 2, -2)  # of t, by coefficient
UNLIMITED = (0.0, math.inf)
_REACH = 0.2  # how far t can pass an end of the range, as a share of that end


def series(c: Any, low: float, high: float, T: float) -> tuple[float, float, float, float]:
    """Return kij and its first three derivatives by T, for the coefficients `c` and the range."""
    t, t1, t2, t3 = T, 1.0, 0.0, 0.0
    if not low <= T <= high:
        end = low if T < low else high
        width = _REACH * end
        bend = math.tanh((T - end) / width)
        t, t1 = end + width * bend, 1.0 - bend * bend
        t2, t3 = -2.0 * bend * t1 / width, t1 * (6.0 * bend * bend - 2.0) / (width * width)
    u = 1.0 / t
    k = c[0] + t * (c[1] + t * c[3]) + u * (c[2] + u * c[4])
    k1 = c[1] + 2.0 * t * c[3] - u * u * (c[2] + 2.0 * u * c[4])
    k2 = 2.0 * c[3] + u * u * u * (2.0 * c[2] + 6.0 * u * c[4])
    k3 = -u * u * u * u * (6.0 * c[2] + 24.0 * u * c[4])
    return k, k1 * t1, k2 * t1 * t1 + k1 * t2, t1 * (k3 * t1 * t1 + 3.0 * k2 * t2) + k1 * t3


@dataclass(frozen=True)
class Kij:
    """One pair's binary interaction parameter. A constant has one coefficient."""

    coefficients: tuple[float, ...]
    T_range: tuple[float, float] = UNLIMITED

    @property
    def varies(self) -> bool:
        return any(self.coefficients[1:])

    @property
    def padded(self) -> tuple[float, ...]:
        """All five coefficients."""
        return self.coefficients + (0.0,) * (len(POWERS) - len(self.coefficients))

    def series(self, T: Any) -> np.ndarray:
        """Return kij and its first three derivatives by T, on the first axis."""
        rows = [series(self.padded, *self.T_range, t) for t in np.ravel(T).tolist()]
        return np.reshape(np.transpose(rows), (4, *np.shape(T)))

    def as_given(self) -> Any:
        """Return the parameter in the form that a case file gives it."""
        if not self.varies:
            constant = self.coefficients[0]
            return constant if abs(constant) <= 1 else [constant]  # bare, it is taken for a slip
        if self.T_range == UNLIMITED:
            return list(self.coefficients)
        return {"T": list(self.T_range), "coefficients": list(self.coefficients)}

    @classmethod
    def from_row(cls, row: dict[str, Any]) -> "Kij":
        """Read the parameter from a row of a bundled table."""
        return cls(tuple(row["coefficients"]), tuple(row.get("T", UNLIMITED)))


def through(T: np.ndarray, values: np.ndarray, tolerance: float) -> Kij:
    """Fit these values with the fewest terms that meet the tolerance, or else with all."""
    middle = math.sqrt(T[0] * T[-1])
    for count in (1, 3, len(POWERS)):
        powers = np.array(POWERS[:count], float)
        basis = (T[:, None] / middle) ** powers
        scaled = np.linalg.lstsq(basis, values)[0]
        if np.abs(basis @ scaled - values).max() <= tolerance:
            break
    # Rounded, so that the fluid's identity does not depend on the machine's linear algebra.
    coefficients = tuple(float(f"{c:.7g}") for c in scaled / middle**powers)
    return Kij(coefficients, (float(T[0]), float(T[-1])) if count > 1 else UNLIMITED)
