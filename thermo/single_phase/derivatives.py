"""A property of one phase with its first and second derivatives by T, p and the mole numbers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

# The order of the variables.
BY_T, BY_P, BY_N = 0, 1, slice(2, None)


@dataclass(frozen=True)
class Derivatives:
    """A value with its `gradient` and `hessian`, whose last axes are (T, p, n_1, ..., n_N)."""

    value: Any
    gradient: np.ndarray
    hessian: np.ndarray

    def __repr__(self) -> str:
        value = np.array2string(np.asarray(self.value), precision=6, threshold=6)
        return f"<{value}, with dT, dp, dn, dTT, ...>"

    def __add__(self, other: "Derivatives") -> "Derivatives":
        return Derivatives(
            self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian
        )

    def __sub__(self, other: "Derivatives") -> "Derivatives":
        return self + other * -1.0

    def __mul__(self, other: Any) -> "Derivatives":
        """Multiply by another such value or by constants. The axes of species broadcast."""
        other = other if isinstance(other, Derivatives) else constant(other, like=self)
        own, others = (np.asarray(factor.value)[..., None] for factor in (self, other))
        cross = self.gradient[..., None] * other.gradient[..., None, :]
        hessian = own[..., None] * other.hessian + others[..., None] * self.hessian
        gradient = own * other.gradient + others * self.gradient
        return Derivatives(self.value * other.value, gradient, hessian + cross + cross.mT)

    def __truediv__(self, other: "Derivatives") -> "Derivatives":
        inverse = 1 / other.value
        return self * _chain(other, inverse, -(inverse**2), 2 * inverse**3)

    def __getitem__(self, index: Any) -> "Derivatives":
        return Derivatives(self.value[index], self.gradient[index], self.hessian[index])

    dT = property(lambda self: self.gradient[..., BY_T][()])
    dp = property(lambda self: self.gradient[..., BY_P][()])
    dn = property(lambda self: self.gradient[..., BY_N])
    dTT = property(lambda self: self.hessian[..., BY_T, BY_T][()])
    dTp = property(lambda self: self.hessian[..., BY_T, BY_P][()])
    dpp = property(lambda self: self.hessian[..., BY_P, BY_P][()])
    dTn = property(lambda self: self.hessian[..., BY_T, BY_N])
    dpn = property(lambda self: self.hessian[..., BY_P, BY_N])
    dnn = property(lambda self: self.hessian[..., BY_N, BY_N])


@dataclass(frozen=True)
class PhaseProperties:
    """Enthalpy (J), entropy (J/K) and volume (m3) of one phase, and ln phi by species."""

    H: Derivatives
    S: Derivatives
    V: Derivatives
    ln_phi: Derivatives


def variables(T: float, p: float, n: np.ndarray) -> Derivatives:
    """Return the variables (T, p, n) as one vector with its derivatives."""
    count = len(n) + 2
    return Derivatives(np.r_[T, p, n], np.eye(count), np.broadcast_to(0.0, (count,) * 3))


def constant(value: Any, like: Derivatives) -> Derivatives:
    """Return a number, or one for each species, whose derivatives are all zero."""
    count = like.gradient.shape[-1]
    return Derivatives(value, np.zeros(count), np.zeros((count, count)))


def total(terms: Derivatives) -> Derivatives:
    """Return the sum over the species."""
    return Derivatives(terms.value.sum(), terms.gradient.sum(0), terms.hessian.sum(0))


def log(x: Derivatives) -> Derivatives:
    """Return the logarithm of one number."""
    return _chain(x, math.log(x.value), 1 / x.value, -1 / x.value**2)


def _chain(x: Derivatives, value: float, first: float, second: float) -> Derivatives:
    """Apply the chain rule for a function of x, given its value and two derivatives there."""
    bend = second * np.outer(x.gradient, x.gradient)
    return Derivatives(value, first * x.gradient, first * x.hessian + bend)


def series_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Multiply two series by Leibniz's rule. A series is a value and three derivatives by T."""
    return np.array(
        [sum(math.comb(k, j) * a[j] * b[k - j] for j in range(k + 1)) for k in range(4)]
    )


def by_species(
    count: int, value: Any, dT: Any = 0, dp: Any = 0, dTT: Any = 0, dTp: Any = 0, dpp: Any = 0
) -> Derivatives:
    """Build a function of T and p for each species from its value and derivatives."""
    gradient, hessian = np.zeros((count, count + 2)), np.zeros((count, count + 2, count + 2))
    gradient[:, BY_T], gradient[:, BY_P] = dT, dp
    hessian[:, BY_T, BY_T], hessian[:, BY_P, BY_P] = dTT, dpp
    hessian[:, BY_T, BY_P] = hessian[:, BY_P, BY_T] = dTp
    return Derivatives(value + np.zeros(count), gradient, hessian)


def summed(n: np.ndarray, molar: Derivatives) -> Derivatives:
    """Return the sum over species of n_i times a molar function."""
    gradient, hessian = n @ molar.gradient, np.tensordot(n, molar.hessian, 1)
    gradient[BY_N] += molar.value
    hessian[BY_N, :] += molar.gradient
    hessian[:, BY_N] += molar.gradient.T
    return Derivatives(n @ molar.value, gradient, hessian)
