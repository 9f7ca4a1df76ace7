"""Checks one entry of a fluid's `species` list, and turns it into a Species."""

import math
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from vleflow._errors import InputError
from vleflow._input.checks import Faults, bounded, choose, is_list, under
from vleflow._input.units import to_si
from vleflow.thermo.parameters import cp_fit
from vleflow.thermo.parameters.cp_fit import T_DATUM, CpFit, R
from vleflow.thermo.parameters.species import (
    Correlation,
    CpaConstants,
    Species,
    find_species,
    matches,
    suggestion,
)

MAX_NAME_LENGTH = 64

# Key: unit, lowest and highest value. The bounds hold every real fluid, and catch a missing unit.
_SCALARS = {
    "molar_mass": ("kg/mol", 1e-4, 1.5),
    "Tc": ("K", 1.0, 2e4),
    "pc": ("Pa", 1e4, 1e10),
    "omega": ("", -0.6, 3.0),
    "kappa": ("", -0.9, 5.0),
    "vc": ("m^3/mol", 1e-6, 1e-2),
    "volume_shift": ("m^3/mol", -1e-3, 1e-3),
    "dipole": ("", 0.0, 15.0),
    "association": ("", 0.0, 1.0),
    "diffusion_volume": ("", 0.5, 5e3),
    "h_formation": ("J/mol", -2e7, 2e7),
    "s_formation": ("J/mol/K", -1e4, 1e4),
}
_CPA_KEYS = {
    "a0": ("Pa*m^6/mol^2", 1e-4, 100.0),
    "b": ("m^3/mol", 1e-6, 5e-3),
    "c1": ("", -1.0, 5.0),
    "donors": ("", 0, 8),
    "acceptors": ("", 0, 8),
    "epsilon": ("J/mol", 1e3, 5e4),
    "beta": ("", 1e-6, 2.0),
}
CRITICAL_KEYS = ("Tc", "pc", "omega")
KEYS = {
    "name": "A bundled species, whose values the other keys replace, or a new name",
    "molar_mass": "Molar mass, in kg/mol",
    "Tc": "Critical temperature, in K",
    "pc": "Critical pressure, in Pa",
    "omega": "Acentric factor",
    "kappa": "Slope of the cubic model's alpha function, in place of its rule from omega",
    "vc": "Critical volume, in m^3/mol",
    "volume_shift": "Volume subtracted from the cubic model's, in m^3/mol",
    "dipole": "Dipole moment in debye, for transport",
    "association": "Chung's association factor, for transport",
    "diffusion_volume": "Fuller's diffusion volume, for transport",
    "cp": "Constant ideal-gas heat capacity, in J/mol/K",
    "gamma": "Constant ideal-gas ratio of heat capacities",
    "nasa7": "NASA-7 polynomials: {T: [lowest, ..., highest], coefficients: [a row a range]}",
    "nasa9": "NASA-9 polynomials: {T: [lowest, ..., highest], coefficients: [a row a range]}",
    "dippr107": "Ideal-gas heat capacity: A to E of DIPPR equation 107, for J/kmol/K",
    "h_formation": "The ideal gas's enthalpy at 298.15 K, in J/mol",
    "s_formation": "The ideal gas's entropy at 298.15 K and 1 bar, in J/mol/K",
    "dippr101": "Vapour pressure: A to E of DIPPR equation 101, for Pa",
    "dippr105": "Liquid density: A to D of DIPPR equation 105, for kmol/m^3",
    "cpa": "For that model: {a0, b, c1, donors, acceptors, epsilon, beta}",
}


def read_entry(entry: Any) -> tuple[str, Species, tuple[str, ...]]:
    """Return the name as written, the species, and the entry's keys besides its name."""
    if not isinstance(entry, Mapping):
        name = _name(entry)
        return name, find_species(name), ()
    given: dict[str, Any] = {}
    values: dict[str, Any] = {}
    faults = Faults()
    for spelling, value in entry.items():
        with faults.under(spelling):
            key = choose(spelling, tuple(KEYS), "key")
            if key in given:
                raise InputError("is given twice")
            if value is not None:
                given[key] = value
                values |= _read_key(key, value, values)
    faults.raise_any()
    if "name" not in values:
        raise InputError("needs a name")
    name, h, s = (values.pop(key, None) for key in ("name", "h_formation", "s_formation"))
    species = _with_datum(_with_estimates(_species(name, values)), h, s)
    return name, species, tuple(key for key in given if key != "name")


def _read_key(key: str, value: Any, earlier: dict[str, Any]) -> dict[str, Any]:
    if key == "name":
        return {key: _name(value)}
    if key in _SCALARS:
        return {key: bounded(value, *_SCALARS[key])}
    if key == "cpa":
        return {key: _cpa(value)}
    if key == "dippr101":
        return {"vapor_pressure": _dippr(value, 5)}
    if key == "dippr105":
        return {"liquid_density": _dippr105(value)}
    if "cp" in earlier:
        raise InputError(f"give only one of {', '.join(_CP_READERS)}")
    return {"cp": _CP_READERS[key](value)}


def _name(name: Any) -> str:
    if name is False:
        raise InputError("needs a name, not false: YAML reads NO as false unless it is in quotes")
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"needs a name or a mapping, not {reprlib.repr(name)}")
    if len(name) > MAX_NAME_LENGTH or "/" in name or not name.isprintable():
        raise InputError(
            f"{reprlib.repr(name)} cannot be a name: use at most {MAX_NAME_LENGTH} printable "
            "characters, and no slash"
        )
    return name.strip()


def _species(name: str, values: dict[str, Any]) -> Species:
    missing = [key for key in ("molar_mass", "cp") if key not in values]
    # A whole species is the user's own unless it is a common one, so `air` may be any ideal gas.
    found = matches(name, common_only=not missing)
    if len(found) == 1 or (found and missing):
        return replace(find_species(name), **values)
    if missing:
        raise InputError(
            f"{name} needs {' and '.join(missing)}, since no bundled species has this name"
            + suggestion(name)
        )
    return Species(name=name, **values)


def _with_datum(species: Species, h: float | None, s: float | None) -> Species:
    """Give the ideal gas this h and s at 298.15 K and 1 bar. One that is None stays as it is."""
    if h is None and s is None:
        return species
    _, h_RT, s_R = species.cp.at(T_DATUM)
    h_RT, s_R = h_RT if h is None else h / (R * T_DATUM), s_R if s is None else s / R
    return replace(species, cp=species.cp.through(T_DATUM, h_RT, s_R))


def _with_estimates(species: Species) -> Species:
    """Estimate what transport needs and the entry left out. CPA takes the species' Tc."""
    vc, volume = species.vc, species.diffusion_volume
    if vc is None and species.Tc and species.pc and species.omega is not None:
        # Pitzer's critical compressibility, which levels off for the heaviest alkanes.
        vc = max(0.291 - 0.080 * species.omega, 0.18) * R * species.Tc / species.pc
    if volume is None and vc is not None:
        volume = estimate_diffusion_volume(vc)
    cpa = species.cpa and replace(species.cpa, Tc=species.Tc or 0.0)
    return replace(species, vc=vc, diffusion_volume=volume, cpa=cpa)


def estimate_diffusion_volume(vc: float) -> float:
    """Estimate Fuller's diffusion volume from vc, by a power law fitted to the table."""
    return 0.125 * (1e6 * vc) ** 1.16


def _constant_cp(value: Any) -> CpFit:
    cp = to_si(value, "J/mol/K")
    if not R < cp < 1e3 * R:
        raise InputError(f"must be above R and below 1000 R, in J/mol/K, not {cp:g}")
    return cp_fit.constant(cp / R)


def _gamma(value: Any) -> CpFit:
    gamma = bounded(value, "", 1.001, 100.0)
    return cp_fit.constant(gamma / (gamma - 1.0))


def _nasa(value: Any, length: int) -> CpFit:
    T, rows = _ranges_and_coefficients(value)
    if T is None:
        raise InputError("needs {T: [lowest, ..., highest], coefficients: [a row for each range]}")
    if not 1 <= len(T) - 1 <= cp_fit.MAX_RANGES:
        raise InputError(f"T: needs 2 to {cp_fit.MAX_RANGES + 1} temperatures")
    if is_list(rows) and len(rows) and not is_list(rows[0]):
        rows = [rows]
    if not is_list(rows) or len(rows) != len(T) - 1:
        raise InputError(f"needs a row of coefficients for each of the {len(T) - 1} ranges of T")
    return cp_fit.nasa(T, [_numbers(row, length) for row in rows])


def range_and_coefficients(value: Any) -> tuple[tuple[float, float], Any]:
    """Return a range of T and coefficients, from a list or {T: [...], coefficients: [...]}."""
    T, row = _ranges_and_coefficients(value)
    if T is not None and len(T) != 2:
        raise InputError("T: needs the lowest and the highest temperature")
    return (T[0], T[1]) if T else (0.0, math.inf), row


def _dippr(value: Any, length: int) -> Correlation:
    T_range, row = range_and_coefficients(value)
    return Correlation(_numbers(row, length), T_range)


def _cpa(value: Any) -> CpaConstants:
    if not isinstance(value, Mapping):
        raise InputError(f"needs a mapping with {', '.join(_CPA_KEYS)}")
    found: dict[str, Any] = {}
    for spelling, number in value.items():
        with under(spelling):
            key = choose(spelling, tuple(_CPA_KEYS), "key")
            found[key] = bounded(number, *_CPA_KEYS[key])
    if missing := [key for key in ("a0", "b", "c1") if key not in found]:
        raise InputError(f"needs {', '.join(missing)}")
    bonds = [found.get(key, 0) for key in ("donors", "acceptors", "epsilon", "beta")]
    if (any(bonds) and not all(bonds)) or bonds[0] % 1 or bonds[1] % 1:
        raise InputError("needs epsilon, beta and whole numbers of donors and acceptors, or none")
    found |= {"Tc": 0.0, "donors": int(bonds[0]), "acceptors": int(bonds[1])}
    return CpaConstants(**found)


def _dippr105(value: Any) -> Correlation:
    fit = _dippr(value, 4)
    A, B, C, D = fit.coefficients
    if not (0 < A < 100 and 0 < B < 1 and C > 0 and 0 < D <= 1):
        raise InputError("needs 0 < A < 100 kmol/m^3, 0 < B < 1, C > 0 and 0 < D <= 1")
    return Correlation((1e3 * A, B, C, D), (fit.T_range[0], min(fit.T_range[1], C)))


def _dippr107(value: Any) -> CpFit:
    fit = _dippr(value, 5)
    return cp_fit.dippr107(fit.coefficients, fit.T_range)


_CP_READERS: dict[str, Callable[[Any], CpFit]] = {
    "cp": _constant_cp,
    "gamma": _gamma,
    "nasa7": lambda value: _nasa(value, 7),
    "nasa9": lambda value: _nasa(value, 9),
    "dippr107": _dippr107,
}


def _ranges_and_coefficients(value: Any) -> tuple[list[float] | None, Any]:
    if not isinstance(value, Mapping):
        return None, value
    parts = {choose(key, ("T", "coefficients"), "key"): part for key, part in value.items()}
    if len(parts) != 2 or not is_list(parts["T"]):
        raise InputError("needs both T, a list of temperatures, and coefficients")
    with under("T"):
        T = [bounded(t, "K", 1e-3, 1e6) for t in parts["T"]]
        if any(low >= high for low, high in pairwise(T)):
            raise InputError("must rise")
    return T, parts["coefficients"]


def _numbers(row: Any, length: int) -> tuple[float, ...]:
    if not is_list(row) or len(row) != length:
        raise InputError(f"needs a list of {length} coefficients, not {reprlib.repr(row)}")
    return tuple(bounded(number, "", -1e30, 1e30) for number in row)
