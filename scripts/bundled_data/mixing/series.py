"""A pair's kij from those of similar pairs, by Gaussian-process regression.

Two species are alike if their sizes, critical points and elements are, so a homologous series is a
smooth path. Two pairs are alike if their species are, in either order. The lengths over which
likeness fades are those that make the known values most probable.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from mixing.pair import Pair
from vleflow.thermo.parameters.species import Species

NOISE = 0.003  # of kij, that even the best measurements leave


class Known(NamedTuple):
    pair: Pair
    T: float
    kij: float
    spread: float


def traits(member: Species) -> list[float]:
    found = re.findall(r"([A-Z][a-z]?)(\d*)", member.formula or "N2")
    atoms = {element: int(count or 1) for element, count in found}

    def count(*elements: str) -> int:
        return sum(atoms.get(element, 0) for element in elements)

    total, hydrogen = sum(atoms.values()), count("H", "D")
    valence = 2 + 2 * count("C", "Si") + count("N") - hydrogen - count("F", "Cl", "Br", "I")
    kinds = ("F",), ("Cl", "Br", "I"), ("O",), ("N",), ("S",)
    return [
        *np.log([member.Tc, member.pc, member.vc]),
        member.omega,
        member.cpa.donors,
        hydrogen / total,
        *(count(*kind) / max(total - hydrogen, 1) for kind in kinds),
        min(valence / (2 * count("C")), 1) if count("C") else 0,  # rings and double bonds
    ]


class Series:
    """The regression of kij over `Pair.scale`. Every species with itself is known to have 0."""

    def __init__(self, members: Sequence[Species], known: Sequence[Known]) -> None:
        self.index = {member.name: i for i, member in enumerate(members)}
        table = np.array([traits(member) for member in members])
        self.distances = ((table[:, None] - table) / table.std(axis=0)) ** 2
        known = [*known, *(Known(Pair(each, each), 0.7 * each.Tc, 0.0, 0.0) for each in members)]
        self.keys = np.array([each.pair.key for each in known])
        self.a, self.b = np.array([[self.index[n] for n in each.pair.names] for each in known]).T
        self.t = np.log([each.T / each.pair.heavy.Tc for each in known])
        scales = np.array([each.pair.scale(each.T) for each in known])
        self.values = np.array([each.kij for each in known]) / scales
        self.noise = np.diag(
            (NOISE**2 + np.array([each.spread for each in known]) ** 2) / scales**2
        )
        start = np.r_[np.full(table.shape[1], -1.5), -4.0, 0.0]
        best = minimize(self._surprise, start, jac=True, method="L-BFGS-B", options={"maxiter": 25})
        self._surprise(best.x)

    def _surprise(self, logarithms: np.ndarray) -> tuple[float, np.ndarray]:
        """Take these hyperparameters. Returns minus the log-likelihood, and its gradient."""
        *rates, self.variance, self.rate_of_t = np.exp(logarithms)
        distance = np.sqrt(self.distances @ rates)
        self.likeness = (1 + distance) * np.exp(-distance)  # Matern's
        aa, bb, ab = (
            self.likeness[i][:, j]
            for i, j in ((self.a, self.a), (self.b, self.b), (self.a, self.b))
        )
        apart = self.rate_of_t * (self.t[:, None] - self.t) ** 2
        by_t = self.variance * np.exp(-apart)
        covariance = by_t * (aa * bb + ab * ab.T)
        factor = cho_factor(covariance + self.noise)
        self.inverse = cho_solve(factor, np.eye(len(self.t)))
        self.weights = self.inverse @ self.values
        slope = (self.inverse - np.outer(self.weights, self.weights)) / 2
        A, B = (np.eye(len(distance))[each] for each in (self.a, self.b))
        W = slope * by_t
        by_likeness = A.T @ (W * bb) @ A + B.T @ (W * aa) @ B + 2 * A.T @ (W * ab.T) @ B
        by_rates = np.tensordot(-by_likeness * np.exp(-distance) / 2, self.distances) * rates
        prior = (logarithms[:-2] + 2) / 2
        others = (slope * covariance).sum(), -(slope * covariance * apart).sum()
        surprise = self.values @ self.weights / 2 + np.log(np.diag(factor[0])).sum() + prior @ prior
        return surprise, np.r_[by_rates + prior, others]

    def estimate(self, pair: Pair, T: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """kij at each T and its standard deviation in their middle, from all pairs but this one."""
        one, other = (self.likeness[self.index[name]] for name in pair.names)
        apart = self.rate_of_t * (np.log(T / pair.heavy.Tc)[:, None] - self.t) ** 2
        covariance = one[self.a] * other[self.b] + one[self.b] * other[self.a]
        covariance = self.variance * np.exp(-apart) * covariance
        own, middle = np.flatnonzero(self.keys == pair.key), len(T) // 2
        shares = covariance @ self.inverse[own].T
        without = shares @ np.linalg.inv(self.inverse[np.ix_(own, own)])
        kij = covariance @ self.weights - without @ self.weights[own]
        variance = self.variance * (1 + one[self.index[pair.heavy.name]] ** 2) + NOISE**2
        variance += without[middle] @ shares[middle]
        variance -= covariance[middle] @ self.inverse @ covariance[middle]
        return kij * pair.scale(T), np.sqrt(variance) * pair.scale(T)
