"""Warm-started flashes of a mixture with any number of species, ready to be timed."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any
from unittest import mock

import numpy as np

from common import mixtures
from vleflow.thermo.models import cubic


def warm_flashes(count: int, reduced: bool, side: int) -> dict[str, Callable[[], Any]]:
    """A PT and a UV flash of side x side states, each from a guess up to 10 K and 10 kPa away."""
    # The library has no switch for this: the reduced basis gives the same answers sooner.
    with nullcontext() if reduced else mock.patch.object(cubic, "_reduced_basis", lambda *_: None):
        mixture = mixtures.ethane_heptane(count, max_phases=2)
    fluid, X, (T, p) = mixture.fluid, mixture.X, mixture.grid(side)
    state = fluid.flash(T=T, p=p, X=X)
    e, rho, error = state.e, state.rho, np.random.default_rng(0).uniform(-1, 1, T.shape)
    guess = fluid.flash(T=T + 10 * error, p=p + 1e4 * error, X=X)
    return {
        "PT": lambda: fluid.flash(T=T, p=p, X=X, guess=guess),
        "UV": lambda: fluid.flash(e=e, rho=rho, X=X, guess=guess),
    }
