"""Fitting a pair's kij(T) to bubble pressures, from an estimate of it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from mixing.pair import Pair, Points
from mixing.series import Known
from vleflow.thermo.parameters.kij.formula import POWERS, Kij

SCATTER = 0.02  # of ln p. Cauchy's loss gives a row that is much further off almost no weight
BEND = 0.05  # of ln p: how far a fit's trend may leave the estimate's, from one node to the next
FOLDS = 5
_STEP = 1e-4


class Linear(NamedTuple):
    """The errors of ln p at one kij, and their slopes by it, for the rows that have both."""

    T: np.ndarray
    kij: np.ndarray
    errors: np.ndarray
    slopes: np.ndarray

    def where(self, rows: np.ndarray) -> "Linear":
        return Linear(*(column[rows] for column in self))


def formula(T: np.ndarray, values: np.ndarray) -> Kij:
    """A + B T + C / T through values, over their range."""
    powers, middle = np.array(POWERS[:3], float), T.mean()
    found = np.linalg.lstsq((T[:, None] / middle) ** powers, values)[0] / middle**powers
    return Kij(tuple(float(f"{c:.6g}") for c in found), (float(T[0]), float(T[-1])))


def lowered(kij: Kij, by: float) -> Kij:
    return Kij((float(f"{kij.coefficients[0] - by:.10g}"), *kij.coefficients[1:]), kij.T_range)


def linearise(pair: Pair, points: Points, kij: Kij) -> Linear:
    errors = points.errors(pair.fluid(kij))
    slopes = (errors - points.errors(pair.fluid(lowered(kij, _STEP)))) / _STEP
    return Linear(points.T, kij.series(points.T)[0], errors, slopes)


def improve(pair: Pair, line: Linear, T: np.ndarray, estimate: np.ndarray) -> Kij:
    """The formula that suits the rows, and keeps the estimate's trend where there are none."""
    line = line.where(np.isfinite(line.errors + line.slopes))
    at_rows, at_nodes = ((t[:, None] / T.mean()) ** np.array(POWERS[:3]) for t in (line.T, T))
    stiffness = SCATTER / BEND * pair.leverage(T[1:])

    def residuals(c: np.ndarray) -> np.ndarray:
        trend = stiffness * np.diff(at_nodes @ c - estimate)
        return np.r_[line.errors + line.slopes * (at_rows @ c - line.kij), trend]

    c = np.linalg.lstsq(at_nodes, estimate)[0]
    for loss in ("soft_l1", "cauchy"):
        c = least_squares(residuals, c, loss=loss, f_scale=2 * SCATTER).x
    return formula(T, at_nodes @ c)


def fit(
    pair: Pair, points: Points, T: np.ndarray, estimate: np.ndarray
) -> tuple[Kij, Linear] | None:
    """Gauss and Newton's method. None if most rows have no bubble point for any kij tried."""
    kij, best = formula(T, estimate), None
    for _ in range(7):
        line = linearise(pair, points, kij)
        loss = np.log1p(np.nan_to_num(line.errors / (2 * SCATTER), nan=20) ** 2).mean()
        if np.isfinite(line.errors + line.slopes).mean() < 0.5:
            kij = lowered(kij, 0.3 / pair.leverage(points.T).mean())
            continue
        if best is None or loss < best[0]:
            best = loss, kij, line
        better = improve(pair, line, T, estimate)
        moves = np.abs(better.series(points.T)[0] - line.kij)
        if np.nanmedian(moves * np.abs(line.slopes)) < 0.002:
            break
        share = min(1, 0.8 / np.mean(moves * pair.leverage(points.T)))
        kij = formula(T, share * better.series(T)[0] + (1 - share) * kij.series(T)[0])
    return best and best[1:]


def held_out(
    pair: Pair, points: Points, line: Linear, T: np.ndarray, estimate: np.ndarray
) -> np.ndarray:
    """Each row's error, by a fit to the other four fifths."""
    folds, errors = np.random.default_rng(0).permutation(len(points.T)) % FOLDS, line.errors.copy()
    for out in (folds == fold for fold in range(FOLDS)):
        kij = improve(pair, line.where(~out), T, estimate)
        errors[out] = points.where(out).errors(pair.fluid(kij))
    return errors


def known_values(pair: Pair, kij: Kij, line: Linear) -> Iterator[Known]:
    """The fit at the middle of its rows, or of each half if their temperatures differ much."""
    line = line.where(np.isfinite(line.errors + line.slopes))
    cold = line.T <= np.sqrt(line.T.min() * line.T.max())
    for part in map(line.where, (cold, ~cold)) if np.ptp(np.log(line.T)) > 0.25 else [line]:
        T = float(np.median(part.T))
        spread = (0.005 + 1.2 * np.median(np.abs(part.errors))) / np.median(np.abs(part.slopes))
        yield Known(pair, T, float(kij.series(T)[0]), min(spread, 1.0))
