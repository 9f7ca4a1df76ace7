"""Estimates a grid study's order of convergence, and the error left on its finest grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

# The usual safety factors of the grid convergence index: with an observed order, and without one.
_SAFETY, _BLIND_SAFETY = 1.25, 3.0
# A higher observed order is more often luck than truth, so the estimate takes no more than this.
_TRUSTED_ORDER = 2.0
_ORDERS = (0.1, 12.0)
# A change below this share of the value is rounding.
_ROUNDING = 1e-9
# An error above this share of the value leaves little of it.
_UNRESOLVED = 0.5


class Estimate(NamedTuple):
    """A grid study's result. Adding `correction` extrapolates the finest value to zero size."""

    order: float
    correction: float
    error: float
    remark: str = ""


def estimate(sizes: Sequence[float], changes: Sequence[float], scale: float) -> Estimate:
    """Estimate order and error from two or three cell sizes, coarse to fine, and the changes.

    It fits an error of C size^order. `scale` is the size of the quantity itself.
    """
    last, ratio = changes[-1], sizes[-2] / sizes[-1]
    if not all(map(math.isfinite, changes)):
        return Estimate(math.nan, math.nan, math.nan, "has no value on some grid")
    if abs(last) <= _ROUNDING * scale:
        return Estimate(math.nan, 0.0, abs(last), "is the same on the finest grids")
    if len(changes) == 1:
        error = _BLIND_SAFETY * abs(last) / (ratio - 1)
        return Estimate(math.nan, math.nan, error, "two grids: first order is assumed")

    def misfit(order: float) -> float:
        coarse, middle, fine = ((size / sizes[-1]) ** order for size in sizes)
        return (coarse - middle) / (middle - fine) - changes[0] / last

    if changes[0] * last <= 0 or misfit(_ORDERS[1]) < 0:
        error = _BLIND_SAFETY * max(map(abs, changes))
        return Estimate(math.nan, math.nan, error, "does not change steadily")
    if misfit(_ORDERS[0]) > 0:
        return Estimate(math.nan, math.nan, math.nan, "does not converge on these grids")
    from scipy.optimize import brentq

    order = brentq(misfit, *_ORDERS)
    error = _SAFETY * abs(last) / (ratio ** min(order, _TRUSTED_ORDER) - 1)
    remark = "is not resolved" if error > _UNRESOLVED * scale else ""
    return Estimate(order, last / (ratio**order - 1), error, remark)
