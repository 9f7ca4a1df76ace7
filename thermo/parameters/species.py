"""A species' constants, and the bundled table of them."""

import json
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

from vleflow._errors import InputError
from vleflow.thermo.parameters.cp_fit import CpFit, nasa
from vleflow.thermo.parameters.spelling import respellings

DATA = Path(__file__).parent / "data"
# The second file is read only for a name that the first lacks.
_FILES = _COMMON, _MORE = "species.json", "more-species.json"
_BLENDS = {
    "r404a": "44 % R125, 52 % R143a and 4 % R134a",
    "r407c": "23 % R32, 25 % R125 and 52 % R134a",
    "r410a": "50 % R32 and 50 % R125",
    "r454b": "68.9 % R32 and 31.1 % R1234yf",
    "r507a": "50 % R125 and 50 % R143a",
    "r513a": "56 % R1234yf and 44 % R134a",
}


@dataclass(frozen=True)
class Correlation:
    """The coefficients of a DIPPR equation, in SI units and moles, and where they hold."""

    coefficients: tuple[float, ...]
    T_range: tuple[float, float]


@dataclass(frozen=True)
class CpaConstants:
    """A species in the CPA model: a = a0 (1 + c1 (1 - sqrt(T / Tc)))^2, b, and its bonds."""

    a0: float  # Pa m6/mol2
    b: float  # m3/mol
    c1: float
    Tc: float  # K
    donors: int = 0
    acceptors: int = 0
    epsilon: float = 0.0  # J/mol, the energy of a bond between two of its molecules
    beta: float = 0.0  # the volume of that bond, over b
    # For a species that only accepts bonds: the donor's name, epsilon and beta.
    solvation: tuple[tuple[str, float, float], ...] = ()


@dataclass(frozen=True)
class Species:
    """Everything that the models know about one species, in SI units.

    A species without `Tc`, `pc` and `omega` serves in an ideal gas only.
    """

    name: str
    molar_mass: float  # kg/mol
    cp: CpFit
    Tc: float | None = None
    pc: float | None = None
    omega: float | None = None
    vc: float | None = None  # m3/mol; set wherever Tc is
    kappa: float | None = None  # None: the cubic model's own rule
    volume_shift: float | None = None  # m3/mol; None: fitted to the liquid's volume
    dipole: float = 0.0  # debye
    association: float = 0.0  # Chung's correction for hydrogen bonds
    diffusion_volume: float | None = None  # Fuller's; set wherever Tc is
    T_triple: float | None = None
    vapor_pressure: Correlation | None = None  # DIPPR 101, Pa
    liquid_density: Correlation | None = None  # DIPPR 105, mol/m3
    cas: str | None = None
    formula: str | None = None
    cpa: CpaConstants | None = None  # the user's own, or else set by the CPA model alone

    @property
    def is_hydrocarbon(self) -> bool:
        return bool(re.fullmatch(r"C\d*H\d+", self.formula or ""))


@cache
def read_data(name: str) -> Any:
    """Return the content of one of the bundled data files. All callers share it."""
    return json.loads((DATA / name).read_text(encoding="utf-8"))


def bundled_names() -> tuple[str, ...]:
    """Return the names of all bundled species."""
    return tuple(name for file in _FILES for name in read_data(file)["species"])


def matches(text: str, common_only: bool = False) -> tuple[str, ...]:
    """Return the bundled species with this name, alias, formula or CAS number, or isomers.

    A common species keeps a formula that only rarer ones share: C3H6 is propylene.
    """
    key = search_key(text)
    found = _index(_COMMON).get(key, ())
    return found if len(found) == 1 or common_only else found + _index(_MORE).get(key, ())


def find_species(text: str) -> Species:
    """Return the bundled species that `text` names, in any letter case."""
    found = matches(text)
    if len(found) == 1:
        return _load(found[0])
    if found:
        raise InputError(f"{text!r} has isomers: which of {', '.join(found)}?")
    raise InputError(f"unknown species {text!r}{suggestion(text)}")


def suggestion(text: str, among: Collection[str] | None = None) -> str:
    """Return `: did you mean ...?` for the bundled species that `text` misspells, if any."""
    if among is None and (blend := _BLENDS.get(search_key(text))):
        return f": it is a blend, so name its parts: by mass, {blend}"
    spelled = respellings(search_key(text), [*_index(_COMMON), *_index(_MORE)])
    names = dict.fromkeys(name for spelling in spelled for name in matches(spelling))
    meant = [name for name in names if among is None or name in among]
    return f": did you mean {' or '.join(meant)}?" if meant else ""


def search_key(text: str) -> str:
    """Normalise a name by dropping letter case, spaces, hyphens and subscripts."""
    return re.sub(r"[\s_\-‐-―]", "", unicodedata.normalize("NFKC", text)).casefold()


@cache
def _index(file: str) -> dict[str, tuple[str, ...]]:
    """Map search keys to species. A name or an alias goes before another species' formula."""
    table = read_data(file)
    isomers: dict[str, tuple[str, ...]] = {}
    spellings = dict(table.get("aliases", {}))
    for name, row in table["species"].items():
        formula = search_key(row["formula"] or name)
        isomers[formula] = (*isomers.get(formula, ()), name)
        spellings[name] = [name, row["cas"], *row["aliases"]]
    return isomers | {search_key(text): (name,) for name in spellings for text in spellings[name]}


@cache
def _load(name: str) -> Species:
    row = read_data(_COMMON)["species"].get(name) or read_data(_MORE)["species"][name]
    values = {field.name: row[field.name] for field in fields(Species) if field.name in row}
    values["cp"] = nasa(row["cp"]["T"], row["cp"]["coefficients"])
    for key in ("vapor_pressure", "liquid_density"):
        if key in row:
            values[key] = Correlation(tuple(row[key]["coefficients"]), tuple(row[key]["T"]))
    return Species(name=name, **values)
