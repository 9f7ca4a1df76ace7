"""The data of the multi-fluid models. Nothing here loads the compiler.

A model's file has `species`, `pairs` and `departure` functions. With delta = rho / rho_r and
tau = T_r / T, a term of a species or of a departure function is

    n delta^d tau^t exp(-g delta^c - eta (delta - epsilon)^2 - beta (delta - gamma)
                        - width (tau - peak)^2 - fall tau^m + 1 / (b + spread (tau - middle)^2)),

where a missing key is 0 but g, which is 1. The part with c, m or b is left out where that key is.
`critical_terms` are Span and Wagner's non-analytic terms, as n, a, b, beta, A, B, C, D. The ideal
gas has cv / R = `cv` plus `cv_powers` and `cv_terms`, which are the polynomial and the terms of
`cp_formula`, with the species' own `R`.
`critical_point` is the equation's own, where that is not the point that it is reduced by.
Beyond `coldest` and `hottest` the equation's energy no longer rises with T: no flash looks there.
`datum` is what rounding leaves of h / RT and s / R in the state where they are meant to be zero.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from operator import add
from typing import Any

from vleflow._errors import InputError
from vleflow.thermo.parameters import cp_fit
from vleflow.thermo.parameters.datum import DATUM_KEYS, P_ZERO
from vleflow.thermo.parameters.eos.table import Constants
from vleflow.thermo.parameters.species import Species, find_species, read_data
from vleflow.thermo.parameters.spelling import listed

# Keys of a species that these models leave to transport, to the ideal liquid and to the datum.
FREE_KEYS = ("dipole", "association", "diffusion_volume", "dippr101", "dippr105", *DATUM_KEYS)
MAX_SPECIES = 21  # as many as GERG-2008 has
_LISTED = 25  # more species than this are too many for a message
_REDUCING_KEYS = ("beta_v", "gamma_v", "beta_T", "gamma_T")


def model_data(eos: str) -> dict[str, Any]:
    """Return the content of a model's data file."""
    return read_data(f"{eos}.json")


class OwnConstants(Constants):
    """A multi-fluid model's species, with its molar masses, reducing points and ideal gases."""

    def check(self, name: str, member: Species, keys: Sequence[str]) -> None:
        eos = self.equation.name
        known = model_data(eos)["species"]
        if member.name not in known or member.cas is None:
            advice = f"it has {', '.join(known)}" if len(known) < _LISTED else "try `eos: auto`"
            raise InputError(f"{eos} lacks {name}; {advice}")
        fixed = [key for key in keys if key not in FREE_KEYS]
        if fixed:
            raise InputError(f"{eos} has its own constants for {name}: remove {', '.join(fixed)}")

    def adopt(self, names: Sequence[str], members: Sequence[Species]) -> tuple[Species, ...]:
        if len(members) > MAX_SPECIES:
            raise InputError(f"{self.equation.name} takes at most {MAX_SPECIES}")
        lacking = [
            f"{names[i]}/{names[j]}"
            for i, j in combinations(range(len(members)), 2)
            if self.pair(members[i], members[j]) is None
        ]
        if lacking:
            raise InputError(
                f"{self.equation.name} has no mixing parameters for {listed(lacking)}; "
                "`eos: auto` picks a model that can mix them"
            )
        R = self.gas_constant(members)
        found = []
        for member, row in zip(members, self._rows(members), strict=True):
            scale = row["R"] / R
            terms = [(n * scale, theta, kind) for n, theta, kind in row["cv_terms"]]
            cp = cp_fit.constant(1.0 + row["cv"] * scale, terms)
            if "cv_powers" in row:
                added = [a * scale for a in row["cv_powers"]] + [0.0, 0.0]
                cp = replace(cp, pieces=(tuple(map(add, cp.pieces[0], added)),))
            h, s = row.get("datum", (0.0, 0.0))
            cp = cp.through(cp_fit.T_DATUM, h, s + math.log(P_ZERO / 1e5))
            own = {"molar_mass": row["molar_mass"], "Tc": row["Tc"], "vc": 1.0 / row["rhoc"]}
            found.append(replace(member, cp=cp, **own | row.get("critical_point", {})))
        return tuple(found)

    def gas_constant(self, members: Sequence[Species]) -> float:
        """Return the model's R. A pure fluid may keep that of its own reference equation."""
        constants = model_data(self.equation.name)["constants"]
        alone = len(members) == 1 and constants["pure_fluids_keep_R"]
        return float((self._rows(members)[0] if alone else constants)["R"])

    def valid_range(self, members: Sequence[Species]) -> tuple[float, float, float]:
        rows = self._rows(members)
        return (
            min(row["T_range"][0] for row in rows),
            min(row["T_range"][1] for row in rows),
            min(row["p_max"] for row in rows),
        )

    def pair(self, first: Species, second: Species) -> dict[str, Any] | None:
        """Return two species' mixing parameters, in whichever order the file has them."""
        pairs = model_data(self.equation.name)["pairs"]
        return pairs.get(f"{first.name}/{second.name}") or pairs.get(f"{second.name}/{first.name}")

    def is_guessed(self, first: Species, second: Species) -> bool:
        """Return whether a pair has the plain rule, and is neither two hydrocarbons nor alike."""
        pair = self.pair(first, second) or {}
        plain = "F" not in pair and all(pair.get(key) == 1 for key in _REDUCING_KEYS)
        hydrocarbons = first.is_hydrocarbon and second.is_hydrocarbon
        alike = first.formula == second.formula or {first.name, second.name} == {"air", "nitrogen"}
        return plain and not hydrocarbons and not alike

    def is_poor_in_water(self, member: Species) -> bool:
        """Return True unless the pair with water is EOS-CG's or has a departure function."""
        pair = self.pair(member, find_species("water")) or {}
        return "departure" not in pair and not pair.get("source", "").startswith("Gernert")

    def _rows(self, members: Sequence[Species]) -> list[dict[str, Any]]:
        return [model_data(self.equation.name)["species"][member.name] for member in members]
