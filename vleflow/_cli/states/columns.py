"""What the headings of a table of states mean."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from vleflow._errors import InputError
from vleflow._input.text import fold, shown
from vleflow._input.units import conversion
from vleflow.cases.keys.values import Quantity
from vleflow.cases.loading.states import QUANTITIES
from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.parameters.species import matches, search_key

FRACTION = Quantity(low=0)

_NAMES = {fold(name): name for name in QUANTITIES} | {
    "temperature": "T",
    "temp": "T",
    "pressure": "p",
    "density": "rho",
    "ρ": "rho",
    "internalenergy": "e",
    "enthalpy": "h",
    "entropy": "s",
    "β": "beta",
    "vaporfraction": "beta",
    "vapourfraction": "beta",
}
MIXTURE = {"y": "Y", "w": "Y", "massfraction": "Y", "x": "X", "z": "X", "molefraction": "X"}
# Measured phase equilibria have the mole fractions x of the liquid and y of the vapour.
PHASES = {"x": "x", "y": "y", "z": "z"}
_BRACKETED = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\))")
_SEPARATED = re.compile(r"\s+in\s+|\s*[/,]\s*|[\s_]+")
_FRACTION = re.compile(r"(mass[ _]fraction|mole[ _]fraction|[ywxz])([\s_:.-]*)(.+)", re.I)
_BASIS_UNIT = re.compile(
    r"(?:(?P<mole>mole?)|mass|wt|kg)(?:[\s.-]*(?:%|frac(?:tion)?)|/(?(mole)mole?|kg))", re.I
)
# Such as `x [m]` and `t (ms)`, which are neither a fraction nor a temperature.
_COORDINATE = re.compile(r"[xyz][ _/(\[]+[cmuµμ]?m[)\]]?|t[ _/(\[]+(?:[muµμn]?s|min|h)[)\]]?")
_NO_UNIT = ("1", "kg/kg", "mol/mol")


@dataclass(frozen=True)
class Column:
    """`name` is a state variable, or the kind of fraction of the species at `place`.

    "Y" is by mass, and every other kind by mole. A fraction is `doubtful` if its heading has a
    small y and no unit that says which it is by.
    """

    name: str
    unit: str = ""
    place: int | None = None
    doubtful: bool = field(default=False, compare=False)

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES.get(self.name, FRACTION)

    def with_unit(self, unit: str) -> "Column":
        """The column in a unit from its heading, which must be one of its quantity."""
        unit, column = unit.strip(), self
        if self.place is not None and (match := _BASIS_UNIT.fullmatch(unit)):
            name = "X" if self.doubtful and match["mole"] else self.name
            if (name == "Y") == bool(match["mole"]):
                by = "Y is by mass, and X by mole" if name in "XY" else "it is by mole"
                raise InputError(f"{name} is not in {unit}: {by}")
            column, unit = Column(name, "", self.place), "%" * unit.endswith("%")
        elif unit in ("-", "–") or (not self.quantity.unit and unit in _NO_UNIT):
            unit = ""
        if unit:
            conversion(unit, self.quantity.unit)
        return replace(column, unit=unit)


def read_heading(
    heading: str, fluid: FluidDefinition, bases: Mapping[str, str] = MIXTURE
) -> Column | None:
    """The column under a heading such as `p [bar]` or `Y_N2`, or None if it is no input.

    `bases` are the kinds of fraction, by the word in front of the species.
    """
    text = " ".join(heading.split()).lstrip("# ")
    if not text or len(text) > 200 or _COORDINATE.fullmatch(text):
        return None
    if column := _named(text, "", fluid, bases):
        return column
    if match := _BRACKETED.fullmatch(text):
        name, inside = match[1].rstrip("_/, "), match[2] or match[3] or ""
        if fold(name) in bases:
            return _fraction(name, fluid.index(inside), bases)
        if column := _named(name, inside, fluid, bases):
            return column
        text = name
    else:
        for cut in _SEPARATED.finditer(text):
            try:
                if column := _named(text[: cut.start()], text[cut.end() :], fluid, bases):
                    return column
            except InputError:
                if "/" in cut[0] or "in" in cut[0]:  # `T_wall` is no T in a wrong unit
                    raise
    match = _FRACTION.fullmatch(text)
    if match and match[2] and _place(text, fluid) is None:
        fluid.index(match[3])  # raises, with the nearest species
    if _place(text, fluid) is not None:
        if bases is PHASES:
            raise InputError(f"write x_{text} for the liquid, or y_{text} for the vapour")
        raise InputError(f"write Y_{text} for a mass fraction, or X_{text} for a mole fraction")
    return None


def _named(name: str, unit: str, fluid: FluidDefinition, bases: Mapping[str, str]) -> Column | None:
    if fold(name) in _NAMES:
        return Column(_NAMES[fold(name)]).with_unit(unit)
    if (place := _place(name, fluid)) is not None:
        match = _BASIS_UNIT.fullmatch(unit.strip()) if bases is MIXTURE else None
        return Column("X" if match["mole"] else "Y", "", place).with_unit(unit) if match else None
    match = _FRACTION.fullmatch(name)
    if match and (place := _place(match[3], fluid)) is not None:
        return _fraction(match[1], place, bases).with_unit(unit)
    return None


def _fraction(word: str, place: int, bases: Mapping[str, str]) -> Column:
    if fold(word) not in bases:
        raise InputError(f"a fraction here is one of {', '.join(bases)}, and not {word}")
    return Column(bases[fold(word)], "", place, doubtful=word == "y" and bases is MIXTURE)


def _place(name: str, fluid: FluidDefinition) -> int | None:
    if not matches(name) and search_key(name) not in map(search_key, fluid.names):
        return None  # `index` would search at length for what may have been meant
    try:
        return fluid.index(name)
    except InputError:
        return None


def unit_below(column: Column, cell: str) -> Column:
    """The column, with the unit that a row of units gives it."""
    unit = re.sub(r"^[\[(](.*)[\])]$", r"\1", cell.strip())
    if unit in ("", "-", "–") and column.quantity.unit:  # no unit is stated here
        return column
    if unit and column.unit and column.with_unit(unit) != column:
        raise InputError(f"the heading says {column.unit}, and the row below it {shown(cell)}")
    return column.with_unit(unit or column.unit)
