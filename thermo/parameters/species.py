"""A species' constants, and the bundled table of them."""

import json
import re
import unicodedata
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

from vleflow._errors import InputError
from vleflow._input.text import closest
from vleflow.thermo.parameters.cp_fit import CpFit, nasa

DATA = Path(__file__).parent / "data"


@dataclass(frozen=True)
class Correlation:
    """The coefficients of a DIPPR equation, in SI units and moles, and where they hold."""

    coefficients: tuple[float, ...]
    T_range: tuple[float, float]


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


def read_data(name: str) -> Any:
    """The content of one of the bundled data files."""
    return json.loads((DATA / name).read_text(encoding="utf-8"))


def bundled_names() -> tuple[str, ...]:
    """The names of all bundled species."""
    return tuple(_table())


def matches(text: str) -> tuple[str, ...]:
    """The bundled species with this name, alias, formula or CAS number. Isomers give several."""
    return _index().get(search_key(text), ())


def find_species(text: str) -> Species:
    """The bundled species that `text` names, in any letter case."""
    found = matches(text)
    if len(found) == 1:
        return _load(found[0])
    if found:
        raise InputError(f"{text!r} has isomers: which of {', '.join(found)}?")
    raise InputError(f"unknown species {text!r}{suggestion(text)}")


def suggestion(text: str) -> str:
    """`: did you mean ...?`, or nothing where no bundled name is close."""
    key = search_key(text)
    # A zero for the letter O is the usual slip in a formula.
    close = [key.replace("0", "o")] if key.replace("0", "o") in _index() else []
    close = close or closest(text, _index(), search_key, count=2, cutoff=0.7)
    names = dict.fromkeys(name for spelling in close for name in _index()[spelling])
    return f": did you mean {' or '.join(names)}?" if names else ""


def search_key(text: str) -> str:
    """A name without what does not tell species apart: case, spaces, hyphens and subscripts."""
    return re.sub(r"[\s_\-‐-―]", "", unicodedata.normalize("NFKC", text)).casefold()


@cache
def _table() -> dict[str, Any]:
    return read_data("species.json")["species"]


@cache
def _index() -> dict[str, tuple[str, ...]]:
    index: dict[str, tuple[str, ...]] = {}
    for name, row in _table().items():
        for key in {search_key(s) for s in (name, row["formula"], row["cas"], *row["aliases"])}:
            index[key] = (*index.get(key, ()), name)
    return index


@cache
def _load(name: str) -> Species:
    row = _table()[name]
    values = {field.name: row[field.name] for field in fields(Species) if field.name in row}
    values["cp"] = nasa(row["cp"]["T"], row["cp"]["coefficients"])
    for key in ("vapor_pressure", "liquid_density"):
        if key in row:
            values[key] = Correlation(tuple(row[key]["coefficients"]), tuple(row[key]["T"]))
    return Species(name=name, **values)
