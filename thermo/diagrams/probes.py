"""Probes around an envelope with PT flashes, to find the pieces that its lines still lack."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from vleflow.thermo.state import FluidLike, State

# The grid spans the temperatures from the larger of these parts of the lowest and of the highest
# critical temperature, below which the species are solid, to the third part of the highest.
_COLDEST_LIGHT, _COLDEST_HEAVY, _HOTTEST = 0.5, 0.2, 1.3
_STEP = (0.05, 0.3)  # of the grid, in ln T and ln p
_RING, _RING_POINTS = (0.004, 0.04), 12  # the radii of a ring around a line's loose end
_HALVINGS = 14
_SAME_PHASE = 0.01  # a vapour this close in density to a liquid outside has only changed its label
_QUALITY = 0.01  # a vapour fraction that is further off has jumped past the one sought


class Crossings(NamedTuple):
    """States just inside and just outside lines, and each line's vapour fraction."""

    inner: "State"
    outer: "State"
    beta: np.ndarray
    along_T: np.ndarray  # whether the way across the line was mainly in T


class Probes:
    """Flashed points (ln T, ln p) of one composition, and the pairs of them that are neighbours."""

    def __init__(
        self, fluid: "FluidLike", X: np.ndarray, points: np.ndarray, pairs: np.ndarray
    ) -> None:
        self._fluid, self._X, self._points, self._pairs = fluid, X, points, pairs
        self.states = self._flash(points)

    @classmethod
    def on_grid(cls, fluid: "FluidLike", X: np.ndarray, p_range: tuple[float, float]) -> "Probes":
        """Flash a grid over the whole diagram."""
        Tc = np.array([species.Tc for species in fluid.definition.species], float)[X > 0]
        T_range = max(_COLDEST_LIGHT * Tc.min(), _COLDEST_HEAVY * Tc.max()), _HOTTEST * Tc.max()
        axes = [
            np.linspace(low, high, 3 + int((high - low) / step))
            for (low, high), step in zip(np.log([T_range, p_range]), _STEP, strict=True)
        ]
        points = np.stack(np.meshgrid(*axes), axis=-1)
        at = np.arange(points.size // 2).reshape(points.shape[:2])
        pairs = [(a[:-1].ravel(), a[1:].ravel()) for a in (at, at.T)]
        return cls(fluid, X, points.reshape(-1, 2), np.hstack(pairs))

    @classmethod
    def around(cls, fluid: "FluidLike", X: np.ndarray, T: float, p: float) -> "Probes":
        """Flash a small ring around a point."""
        at = np.arange(_RING_POINTS)
        angles = 2 * np.pi * (at + 0.5) / _RING_POINTS
        points = np.log([T, p]) + np.c_[np.cos(angles), np.sin(angles)] * _RING
        return cls(fluid, X, points, np.array([at, np.roll(at, 1)]))

    def _flash(self, points: np.ndarray) -> "State":
        T, p = np.exp(points).T
        return self._fluid.flash(T=T, p=p, X=self._X, errors="mask")

    def crossings(self, quality: float = 0.0) -> Crossings:
        """Find where a quality line, or for 0 a dew or bubble line, passes between neighbours."""
        boiling, split = boils(self.states, quality), self.states.phases > 1
        # Between one phase and two liquids, the lighter liquid may be a vapour where it appears.
        liquids = ~boiling[self._pairs].any(axis=0) & (quality == 0)
        inside = np.where(liquids, split[self._pairs], boiling[self._pairs])
        crossed = inside[0] != inside[1]
        pairs, liquids = self._pairs[:, crossed], liquids[crossed]
        ends = self._points[np.where(inside[0, crossed], pairs[::-1], pairs)]  # outer, then inner
        spans = np.abs(ends[1] - ends[0]) / _STEP
        for _ in range(_HALVINGS):
            middle = ends.mean(axis=0)
            states = self._flash(middle)
            within = np.where(liquids, states.phases > 1, boils(states, quality))
            ends[within.astype(int), np.arange(len(middle))] = middle
        outer, inner = map(self._flash, ends)
        if quality:
            beta, found = np.full(inner.shape, quality), np.abs(inner.beta - quality) < _QUALITY
        else:
            beta = ((outer.phases == 1) & (inner.beta > 0.5)).astype(float)
            change = np.abs(outer.phase_rho / inner.phase_rho[:, :1] - 1).min(axis=-1)
            found = (outer.phases == 1) | (change > _SAME_PHASE)
        found &= boils(inner, quality) & inner.stable & outer.stable
        return Crossings(
            inner[found], outer[found], beta[found], (spans[:, 0] > spans[:, 1])[found]
        )


def boils(states: "State", quality: float = 0.0) -> np.ndarray:
    """Return a mask of where a vapour, of more than this mole fraction, coexists with a liquid."""
    return np.asarray((states.phases > 1) & (states.beta > quality))
