"""A root finder for the volume, which any model whose isotherms have at most one loop may use.

It works in a packing fraction y = b / v, between 0 and 1, and a pressure P = p b / (R T). The model
keeps a SEARCH record, and answers its questions:

    begin(search, P, root)
    while search.open:
        advance(search, pressure, slope, F)  # P and dP/dy at search.y; F if search.wants_energy

after which `search.y` is the root. The method is Newton's on f = (1 - y)(P(y) - P), as Michelsen
proposed, and it asks only that dP/dy is convex. Then f is concave at low density, so the steps from
below approach the light root without passing it. A step that does pass a root, or that fails, shows
that there is only one. A step from above is at most twice Newton's on P itself, so it cannot leap
the loop. Bisection guards both.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record, routines
from vleflow.thermo.models.contract import DENSE, STABLE

SEARCH = np.dtype(
    [
        *((name, "i8") for name in ("open", "wants_energy", "root", "stage", "steps", "alone")),
        *((name, "f8") for name in ("P", "y", "low", "high", "light", "dense", "light_gibbs")),
    ],
    align=True,
)
_FROM_BELOW, _FROM_ABOVE, _WEIGH_LIGHT, _WEIGH_DENSE = range(4)  # the stages
_DENSE_START = 0.9  # near most liquids, and far above any loop's maximum
_LAST_STEP = 1e-8  # Newton's method squares this last relative step
_MAX_STEPS = 100  # enough to halve any bracket down to rounding

_routine = routines(search=SEARCH)


@_routine
def _start(search: Record, stage: int) -> None:
    search.stage, search.steps, search.low, search.high = stage, 0, 0.0, 1.0
    search.y = search.P / (1.0 + search.P) if stage == _FROM_BELOW else _DENSE_START


@_routine
def begin(search: Record, P: float, root: int) -> None:
    """Start a search for the STABLE, DENSE or LIGHT root at the pressure P > 0."""
    search.P, search.root, search.light = P, root, 0.0
    search.open, search.wants_energy, search.alone = True, False, False
    _start(search, _FROM_ABOVE if root == DENSE else _FROM_BELOW)


@_routine
def _arrive(search: Record, y: float) -> None:
    """Take a root, and go on to what the search still needs."""
    search.y = y
    if search.root != STABLE or search.alone:
        search.open = False
    elif search.stage == _FROM_BELOW:
        search.light = y
        _start(search, _FROM_ABOVE)
    else:
        search.dense, search.y = y, search.light
        search.stage, search.wants_energy = _WEIGH_LIGHT, True


@_routine
def advance(search: Record, pressure: float, slope: float, F: float) -> None:
    """Take the model's answers at `search.y`, and move on."""
    y = search.y
    if search.wants_energy:
        gibbs = F + math.log(y) + search.P / y  # over R T, and less a constant
        if search.stage == _WEIGH_LIGHT:
            search.light_gibbs, search.stage, search.y = gibbs, _WEIGH_DENSE, search.dense
        else:
            search.y, search.open = y if gibbs < search.light_gibbs else search.light, False
        return
    excess = pressure - search.P
    rise = slope - excess / (1.0 - y)  # f' over 1 - y
    if search.stage == _FROM_ABOVE and slope > 0.0:
        rise = max(rise, 0.5 * slope)
    step = -excess / rise
    search.steps += 1
    if (rise > 0.0 and abs(step) <= _LAST_STEP * y) or search.steps == _MAX_STEPS:
        _arrive(search, y + step if search.steps < _MAX_STEPS else y)
        return
    if excess < 0.0:
        search.low = y
    else:
        search.high = y
    search.y = y + step
    failed = not (rise > 0.0 and search.low < search.y < search.high)
    if failed:
        search.y = 0.5 * (search.low + search.high)
    if search.stage == _FROM_BELOW:
        search.alone |= failed or excess > 0.0
    else:
        search.alone = failed and search.low == 0.0
    if search.light > 0.0 and (search.alone or search.y <= search.light * (1.0 + 1e-4)):
        search.y, search.open = search.light, False  # the search from above leads to the same root
