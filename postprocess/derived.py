"""Fields that are computed from the stored ones, and the names and units of all fields."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vleflow.solver.files.variables import VARIABLES
from vleflow.solver.problem.parts import Array

Read = Callable[[str], Array]

# The shade is exp(-k |grad rho| / max |grad rho|).
# This k shows the weak waves beside a droplet's edge.
SCHLIEREN_CONTRAST = 15.0


class Derived(NamedTuple):
    """A derived field. `compute` takes a reader of stored fields and the cell centres x, y."""

    units: str
    long_name: str
    compute: Callable[[Read, Array, Array], Array]


def _speed(read: Read, x: Array, y: Array) -> Array:
    return np.hypot(read("u"), read("v"))


def _mach(read: Read, x: Array, y: Array) -> Array:
    return _speed(read, x, y) / read("c")


def _enthalpy(read: Read, x: Array, y: Array) -> Array:
    return read("e") + read("p") / read("rho")


def _vorticity(read: Read, x: Array, y: Array) -> Array:
    """Return dv/dx - du/dy, which in axisymmetric flow is the azimuthal component."""
    return _slope(read("v"), x, 1) - _slope(read("u"), y, 0)


def _schlieren(read: Read, x: Array, y: Array) -> Array:
    """Return a shade: 1 where density is uniform, near 0 at the snapshot's steepest gradient."""
    rho = read("rho")
    steepness = np.hypot(_slope(rho, x, 1), _slope(rho, y, 0))
    # Where the density varies by rounding alone, there is nothing to see.
    if np.nanmin(rho) >= (1 - 1e-12) * np.nanmax(rho) or not (steepness > 0).any():
        return np.where(np.isnan(rho), np.nan, 1.0)
    return np.exp(-SCHLIEREN_CONTRAST * steepness / np.nanmax(steepness))


def _slope(values: Array, centres: Array, axis: int) -> Array:
    if len(centres) == 1:
        return np.zeros_like(values)
    slopes = np.gradient(values, centres, axis=axis, edge_order=2 if len(centres) > 2 else 1)
    if not (solid := np.isnan(values)).any():
        return slopes
    # Beside a body the difference is one-sided, and between two there is none.
    steps = np.diff(values, axis=axis) / np.expand_dims(np.diff(centres), 1 - axis)
    below, above = (np.insert(steps, end, np.nan, axis) for end in (0, len(centres) - 1))
    beside = np.nan_to_num(np.where(np.isnan(below), above, below))
    return np.where(solid, np.nan, np.where(np.isnan(slopes), beside, slopes))


def mole_fractions(Y: Array, molar_masses: Array) -> Array:
    """Convert mass fractions of shape (species, ny, nx) to mole fractions."""
    moles = Y / molar_masses[:, None, None]
    return moles / moles.sum(axis=0)


DERIVED = {
    "speed": Derived("m s-1", "speed", _speed),
    "mach": Derived("1", "Mach number", _mach),
    "h": Derived("J kg-1", "specific enthalpy", _enthalpy),
    "vorticity": Derived("s-1", "vorticity", _vorticity),
    "schlieren": Derived("1", "numerical schlieren", _schlieren),
}

# Fields that only a duct has. They read each cell's mean cross-section as "area".
DUCT_FIELDS = {
    "diameter": Derived("m", "diameter", lambda read, x, y: np.sqrt(4 / np.pi * read("area"))),
    "mass_flow": Derived(
        "kg/s", "mass flow", lambda read, x, y: read("rho") * read("u") * read("area")
    ),
}


def describe(name: str, geometry: str = "planar") -> tuple[str, str]:
    """Return the SI units and the long name of a field."""
    if geometry == "axisymmetric" and name in ("u", "v"):
        return VARIABLES[name][0], "axial velocity" if name == "u" else "radial velocity"
    if (geometry, name) == ("spherical", "u"):
        return VARIABLES[name][0], "radial velocity"
    if name == "level":
        return "1", "level of refinement"
    if name in DUCT_FIELDS:
        return DUCT_FIELDS[name][:2]
    if name in VARIABLES:
        return VARIABLES[name]
    if name in DERIVED:
        return DERIVED[name][:2]
    basis, _, species = name.partition("_")
    kind = "mass fraction" if basis == "Y" else "mole fraction"
    return "1", f"{kind} of {species}" if species else kind
