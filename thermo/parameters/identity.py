"""Turns a fluid's physics into plain data, by which stored runs and tables recognise it."""

import math
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from vleflow.thermo.parameters.eos.table import EQUATIONS
from vleflow.thermo.parameters.kij.formula import Kij
from vleflow.thermo.parameters.limits import MAX_PHASES
from vleflow.thermo.parameters.species import Species

# An identity always has these fields, as in every stored run and table. It has any other only where
# that differs from its default, so that a new key leaves the stored fluids as they were.
_FIRST_FIELDS = {
    *("name", "molar_mass", "cp", "Tc", "pc", "omega", "vc", "kappa", "volume_shift", "dipole"),
    *("association", "diffusion_volume", "T_triple", "vapor_pressure", "liquid_density", "cas"),
    *("formula", "eos", "species", "kij", "max_phases", "omega_a", "omega_b", "volume_shifts"),
}
_H = 7  # in a piece of cp, the place of the constant of h. That of s follows it


def identity_of(owner: Any) -> dict[str, Any]:
    """Return the fields that identify a fluid's definition or a species, ready for JSON."""
    values = {item: getattr(owner, item.name) for item in fields(owner) if item.compare}
    return {
        item.name: _plain(value)
        for item, value in values.items()
        if item.name in _FIRST_FIELDS or value != item.default
    }


def without_datum(identity: dict[str, Any]) -> dict[str, Any]:
    """Return an identity without the constants of h and s, which affect no T, p or density."""
    species = [
        member | {"cp": member["cp"] | {"pieces": [a[:_H] for a in member["cp"]["pieces"]]}}
        for member in identity["species"]
    ]
    return identity | {"species": species}


def enthalpy_constants(identity: dict[str, Any]) -> np.ndarray:
    """Return each species' constant of h over the gas constant, in K mol/kg."""
    return np.array([s["cp"]["pieces"][0][_H] / s["molar_mass"] for s in identity["species"]])


def as_keys(identity: dict[str, Any]) -> str:
    """Return a stored fluid's keys as a line of YAML, with the species by name alone."""
    import yaml

    names, matrix = [member["name"] for member in identity["species"]], identity["kij"]
    keys = {"species": names, "eos": identity["eos"]}
    pairs = {f"{names[i]}/{names[j]}": matrix[i][j] for i, j in np.argwhere(np.triu(matrix))}
    for i, j, stored in identity.get("varying_kij", ()):
        low, high = stored["T_range"]
        kij = Kij(tuple(stored["coefficients"]), (low, high or math.inf))
        pairs[f"{names[i]}/{names[j]}"] = kij.as_given()
    if len(names) > 1 and "kij" in EQUATIONS[identity["eos"]].keys:
        keys["kij"] = pairs | {"others": "zero"} if pairs else "zero"
    keys |= {"volume_shift": True} if any(identity["volume_shifts"]) else {}
    keys |= {key: identity[key] for key in ("omega_a", "omega_b") if identity[key]}
    keys |= {"max_phases": identity["max_phases"]} if identity["max_phases"] < MAX_PHASES else {}
    return yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=math.inf).strip()


def _plain(value: Any) -> Any:
    """Turn tuples into lists and infinity into None, so that a value survives JSON unchanged."""
    if isinstance(value, Species):
        return identity_of(value)
    if is_dataclass(value):
        return {item.name: _plain(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return None if value == math.inf else value
