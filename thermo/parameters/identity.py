"""A fluid's physics as plain data, by which stored runs and tables know their fluid."""

import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from vleflow.thermo.parameters.kij.formula import Kij
from vleflow.thermo.parameters.species import Species

# An identity always has these fields, as in every stored run and table. It has any other only where
# that differs from its default, so that a new key leaves the stored fluids as they were.
_FIRST_FIELDS = {
    *("name", "molar_mass", "cp", "Tc", "pc", "omega", "vc", "kappa", "volume_shift", "dipole"),
    *("association", "diffusion_volume", "T_triple", "vapor_pressure", "liquid_density", "cas"),
    *("formula", "eos", "species", "kij", "max_phases", "omega_a", "omega_b", "volume_shifts"),
}


def identity_of(owner: Any) -> dict[str, Any]:
    """Of a fluid's definition or a species: the fields that are compared, ready for JSON."""
    values = {item: getattr(owner, item.name) for item in fields(owner) if item.compare}
    return {
        item.name: _plain(value)
        for item, value in values.items()
        if item.name in _FIRST_FIELDS or value != item.default
    }


def kij_key_of(identity: dict[str, Any]) -> Any:
    """The value of `kij` that gives a stored fluid's parameters again."""
    names, matrix = [member["name"] for member in identity["species"]], identity["kij"]
    if "varying_kij" not in identity:
        return matrix if np.any(matrix) else None
    pairs = {f"{names[i]}/{names[j]}": [matrix[i][j]] for i, j in np.argwhere(np.triu(matrix))}
    for i, j, stored in identity["varying_kij"]:
        low, high = stored["T_range"]
        kij = Kij(tuple(stored["coefficients"]), (low, high or math.inf))
        pairs[f"{names[i]}/{names[j]}"] = kij.as_given()
    return pairs | {"others": "zero"}


def _plain(value: Any) -> Any:
    """Lists for tuples and None for infinity, so that a value survives JSON unchanged."""
    if isinstance(value, Species):
        return identity_of(value)
    if is_dataclass(value):
        return {item.name: _plain(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return None if value == math.inf else value
