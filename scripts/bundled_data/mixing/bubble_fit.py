"""Fitting a pair's kij(T) to bubble pressures, from an estimate of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixing.miscibility import with_true_miscibility
from mixing.pair import Pair, Points
from mixing.series import Known
from vleflow.thermo.parameters.kij.formula import POWERS, Kij

SCATTER = 0.02  # of ln p. Cauchy's loss gives a row that is much further off almost no weight
BEND = 0.05  # of ln p: how far a fit's trend may leave the estimate's, from one node to the next
CURVATURE = 0.7  # T^2 times the second derivative of kij, as a change of ln p, that weighs as much
FOLDS = 5
_STEP = 1e-4  # of kij


class Linear(NamedTuple):
    """The errors of ln p at one kij, and their slopes by it, for the rows that have both."""

    T: np.ndarray
    kij: np.ndarray
    errors: np.ndarray
    slopes: np.ndarray

    def where(self, rows: np.ndarray) -> "Linear":
        return Linear(*(column[rows] for column in self))


class Estimate(NamedTuple):
    """A pair's kij at some temperatures, before its rows are looked at."""

    T: np.ndarray
    kij: np.ndarray
    settled: bool  # it was fitted to other data, so its trend with T is right

    def formula(self, values: np.ndarray | None = None) -> Kij:
        """Follow the estimate or other values. Only a settled trend is worth five terms."""
        powers, middle = np.array(POWERS[: 5 if self.settled else 3], float), self.T.mean()
        basis = (self.T[:, None] / middle) ** powers
        found = np.linalg.lstsq(basis, self.kij if values is None else values)[0] / middle**powers
        return Kij(tuple(float(f"{c:.7g}") for c in found), (float(self.T[0]), float(self.T[-1])))


def lowered(kij: Kij, by: float) -> Kij:
    return Kij((float(f"{kij.coefficients[0] - by:.10g}"), *kij.coefficients[1:]), kij.T_range)


def linearise(pair: Pair, points: Points, kij: Kij) -> Linear:
    errors = points.errors(pair.fluid(kij))
    slopes = (errors - points.errors(pair.fluid(lowered(kij, _STEP)))) / _STEP
    return Linear(points.T, kij.series(points.T)[0], errors, slopes)


def improve(pair: Pair, line: Linear, estimate: Estimate) -> Kij:
    """Find the formula that suits the rows, and keeps the estimate's trend where there are none.

    The curvature of kij adds to the heat capacity, so it is kept small too.
    """
    line, T, start = (
        line.where(np.isfinite(line.errors + line.slopes)),
        estimate.T,
        estimate.formula(),
    )
    powers = np.array(POWERS[:3])
    at_rows, at_nodes = ((t[:, None] / T.mean()) ** powers for t in (line.T, T))
    errors = line.errors + line.slopes * (start.series(line.T)[0] - line.kij)
    trend = pair.leverage(T[1:]) * SCATTER / BEND * (30 if estimate.settled else 1)
    curve = pair.leverage(T) * SCATTER / CURVATURE
    rules = [trend[:, None] * np.diff(at_nodes, axis=0), curve[:, None] * at_nodes * [0, 0, 2]]
    wanted = np.r_[0 * trend, -curve * T**2 * start.series(T)[2] * (not estimate.settled)]
    weights = np.ones_like(errors)
    for turn in range(20):  # reweighted least squares: first for absolute errors, then Cauchy's
        matrix = np.vstack([(weights * line.slopes)[:, None] * at_rows, *rules])
        c = np.linalg.lstsq(matrix, np.r_[-weights * errors, wanted])[0]
        left = (errors + line.slopes * (at_rows @ c)) / (2 * SCATTER)
        weights = (1 + left**2) ** (-0.25 if turn < 12 else -0.5)
    return estimate.formula(start.series(T)[0] + at_nodes @ c)


def fit(pair: Pair, points: Points, estimate: Estimate) -> tuple[Kij, Linear] | None:
    """Gauss and Newton's method. None if most rows have no bubble point for any kij tried."""
    T, kij, best = estimate.T, estimate.formula(), None
    for _ in range(7):
        line = linearise(pair, points, kij)
        loss = np.log1p(np.nan_to_num(line.errors / (2 * SCATTER), nan=20) ** 2).mean()
        if np.isfinite(line.errors + line.slopes).mean() < 0.5:
            kij = lowered(kij, 0.3 / pair.leverage(points.T).mean())
            continue
        if best is None or loss < best[0]:
            best = loss, kij, line
        better = improve(pair, line, estimate)
        moves = np.abs(better.series(points.T)[0] - line.kij)
        if np.nanmedian(moves * np.abs(line.slopes)) < 0.002:
            break
        share = min(1, 0.8 / np.mean(moves * pair.leverage(points.T)))
        kij = estimate.formula(share * better.series(T)[0] + (1 - share) * kij.series(T)[0])
    return best and best[1:]


def held_out(pair: Pair, points: Points, line: Linear, estimate: Estimate) -> np.ndarray:
    """Each row's error, by a fit to the other four fifths."""
    folds, errors = np.random.default_rng(0).permutation(len(points.T)) % FOLDS, line.errors.copy()
    for out in (folds == fold for fold in range(FOLDS)):
        kij = with_true_miscibility(pair, improve(pair, line.where(~out), estimate))
        errors[out] = points.where(out).errors(pair.fluid(kij))
    return errors


def known_values(pair: Pair, kij: Kij, line: Linear, most: int) -> Iterator[Known]:
    """The fit at up to `most` temperatures, by how widely the rows range."""
    line = line.where(np.isfinite(line.errors + line.slopes))
    count = min(1 + np.searchsorted([0.15, 0.35], np.ptp(np.log(line.T))), most)
    for part in map(line.where, np.array_split(np.argsort(line.T), count)):
        T = float(np.median(part.T))
        spread = (0.005 + 1.2 * np.median(np.abs(part.errors))) / np.median(np.abs(part.slopes))
        yield Known(pair, T, float(kij.series(T)[0]), min(spread, 1.0))
