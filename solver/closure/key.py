"""The closure's key: the numbers that fix a cell's equilibrium.

A key holds the mass fractions of all species but the last, and then a pair of properties. The
*query* says which pair: (p, v) for BY_PRESSURE, (e, v) for BY_ENERGY and (p, h) for BY_ENTHALPY.
They are per mass, in SI units, and e and h are sensible. Only this module knows that order.
"""

import numpy as np
from numba.extending import register_jitable

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer
from vleflow.solver.closure.cells import Inputs, density
from vleflow.solver.problem.methods import BY_ENERGY, BY_ENTHALPY

_inlined = register_jitable(forceinline=True)


@_inlined
def key_length(species: int) -> int:
    """Count the numbers in the key of a fluid of so many species."""
    return species + 1


@_inlined
def species_of(length: int) -> int:
    """Count the species of the fluid whose keys have this length."""
    return length - 1


@_inlined
def pair_at(species: int) -> int:
    """Return the place of the pair's first property, which is also the number of fractions."""
    return species - 1


@device
def set_pair(key: np.ndarray, first: float, second: float) -> None:
    """Write the pair of properties into a key."""
    at = pair_at(species_of(len(key)))
    key[at], key[at + 1] = first, second


@device
def set_fractions(key: np.ndarray, partial: Pointer, stride: int, rho: float) -> None:
    """Write the mass fractions into a key, from partial densities that lie `stride` apart."""
    for s in range(pair_at(species_of(len(key)))):
        key[s] = max(partial[s * stride], 0.0) / rho


@device
def make_key(inputs: Inputs, query: int, j: int, i: int, key: np.ndarray, n: int) -> float:
    """Write a cell's key of n numbers. Returns its density, or NaN if no fluid has such inputs."""
    rho, at = density(inputs.partial, j, i, species_of(n)), pair_at(species_of(n))
    v, p, energy = 1.0 / rho, inputs.p[j, i], inputs.energy[j, i]
    for s in range(at):
        key[s] = max(inputs.partial[s, j, i], 0.0) * v
    key[at] = energy * v if query == BY_ENERGY else p
    key[at + 1] = (energy + p) * v if query == BY_ENTHALPY else v
    possible = abs(key[at] + key[at + 1]) < np.inf and (query == BY_ENERGY or p > 0.0)
    return rho if possible else np.nan
