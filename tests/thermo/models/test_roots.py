"""The shared root finder, on van der Waals's equation, whose roots are those of a polynomial."""

import math

import numpy as np
import pytest

from vleflow.thermo.models.contract import DENSE, LIGHT, STABLE
from vleflow.thermo.models.roots import SEARCH, advance, begin


def energy(A, y):
    return -math.log1p(-y) - A * y


def found(A, P, root):
    search = np.zeros(1, SEARCH).view(np.recarray)[0]
    begin(search, P, root)
    while search.open:
        y = search.y
        advance(search, y / (1 - y) - A * y * y, (1 - y) ** -2 - 2 * A * y, energy(A, y))
    return search.y


@pytest.mark.parametrize("A", [0.0, 2.0, 3.37, 3.38, 3.6, 5.0, 20.0, 200.0])  # critical at 3.375
def test_it_finds_the_lightest_the_densest_and_the_stable_root(A):
    for P in (*np.geomspace(1e-12, 1e3, 30), *np.linspace(0.05, 0.13, 17)):
        roots = np.roots([A, -A, 1 + P, -P])
        roots = np.sort(roots[roots.imag == 0].real)
        stable = min(roots, key=lambda y: energy(A, y) + math.log(y) + P / y)
        for root, expected in ((LIGHT, roots[0]), (DENSE, roots[-1]), (STABLE, stable)):
            assert found(A, P, root) == pytest.approx(expected, rel=1e-9, abs=0), (P, root)
