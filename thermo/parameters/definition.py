"""The `fluid:` block, checked and frozen. Nothing here loads the compiler."""

import math
import reprlib
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from numbers import Integral
from typing import Any

import numpy as np

from vleflow._errors import InputError, VleflowWarning
from vleflow._input.checks import Faults, bounded, is_list, under
from vleflow._input.units import to_si
from vleflow.thermo.parameters.eos.table import (
    DEFAULT,
    EQUATIONS,
    EquationOfState,
    find_equation,
    need_key,
)
from vleflow.thermo.parameters.kij import read_kij
from vleflow.thermo.parameters.limits import MAX_PHASES, MAX_SPECIES
from vleflow.thermo.parameters.species import Species, matches, search_key, suggestion
from vleflow.thermo.parameters.species_entry import read_entry
from vleflow.thermo.parameters.spelling import respellings
from vleflow.thermo.parameters.volume_shift import volume_shift_of

# Fractions rounded to three decimals, such as thirds, sum to 1 within this.
ROUNDING = 2e-3
# A fluid's identity always has these fields, as in every stored run and table. It has any other
# only where that differs from its default, so that a new key leaves the stored fluids as they were.
_FIRST_FIELDS = {
    *("name", "molar_mass", "cp", "Tc", "pc", "omega", "vc", "kappa", "volume_shift", "dipole"),
    *("association", "diffusion_volume", "T_triple", "vapor_pressure", "liquid_density", "cas"),
    *("formula", "eos", "species", "kij", "max_phases", "omega_a", "omega_b", "volume_shifts"),
}


@dataclass(frozen=True, eq=False)
class FluidDefinition:
    """A fluid's species, model and parameters. Made by `define_fluid`."""

    species: tuple[Species, ...]
    names: tuple[str, ...] = field(compare=False)  # as the user wrote them
    eos: str
    kij: np.ndarray
    max_phases: int
    omega_a: float | None  # None: the model's exact value
    omega_b: float | None
    volume_shifts: np.ndarray  # m3/mol, subtracted from the cubic model's volume
    _warned: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FluidDefinition):
            return NotImplemented
        return self.names == other.names and self.identity() == other.identity()

    def __hash__(self) -> int:
        return hash((self.names, self.eos))

    @property
    def equation(self) -> EquationOfState:
        """The model's row in the table."""
        return EQUATIONS[self.eos]

    @property
    def molar_masses(self) -> np.ndarray:
        """kg/mol, by species."""
        return np.array([species.molar_mass for species in self.species])

    @property
    def gas_constant(self) -> float:
        """J/mol/K. The multi-fluid models have their own, which their heat capacities go with."""
        return self.equation.constants.gas_constant(self.species)

    def index(self, name: str) -> int:
        """The position of a species, by any of its names, in any letter case."""
        return _position(name, self.names, self.species)

    def fractions(self, given: Any) -> np.ndarray:
        """One composition, from a mapping by species or a full list. Rounding is normalised."""
        values = np.zeros(len(self.names))
        if isinstance(given, Mapping):
            positions = [self.index(name) for name in given]
            numbers = list(given.values())
        elif is_list(given) and len(given) == len(values):
            positions, numbers = list(range(len(values))), list(given)
        else:
            raise InputError(
                f"needs a fraction for each of {', '.join(self.names)}, or a mapping by species, "
                f"not {reprlib.repr(given)}"
            )
        for i, number in zip(positions, numbers, strict=True):
            with under(self.names[i]):
                if positions.count(i) > 1:
                    raise InputError("is given twice")
                values[i] = to_si(number, "")
                if values[i] < 0:
                    raise InputError(f"a fraction cannot be negative, and this is {values[i]:g}")
        total = math.fsum(np.minimum(values, 1e300))
        if abs(total - 1) > ROUNDING:
            hint = "; write per cent as `95 %`" if abs(total - 100) < 1 else ""
            raise InputError(f"the fractions sum to {total:.6g}, not 1{hint}")
        return values / total

    def identity(self) -> dict[str, Any]:
        """The physics as plain data, for JSON. Spelling does not count; the order does."""
        return _identity(self)

    def warn_once(self, topic: str, message: str) -> None:
        """Warn, unless this fluid has warned on the topic before."""
        if topic not in self._warned:
            self._warned[topic] = message
            warnings.warn(message, VleflowWarning, stacklevel=_caller_level())

    def warned(self) -> dict[str, str]:
        """What this fluid has warned of, by topic."""
        return dict(self._warned)

    def warn_outside_fits(self, T_min: float, T_max: float, present: Any = None) -> None:
        """Warn once if these temperatures lie outside a heat capacity's range."""
        outside = [
            f"{name} ({low:g} to {high:g} K)"
            for i, (name, species) in enumerate(zip(self.names, self.species, strict=True))
            for low, high in [species.cp.T_range]
            if (T_min < low or T_max > high) and (present is None or present[i])
        ]
        if outside:
            reached = f"{T_min:.5g}" if T_min == T_max else f"{T_min:.5g} to {T_max:.5g}"
            self.warn_once(
                "cp", f"at {reached} K, the heat capacity is extrapolated for {', '.join(outside)}"
            )

    def warn_outside_range(
        self, T_min: float, T_max: float, p_max: float, present: Any = None
    ) -> None:
        """Warn once on each way in which these states leave the range of the fluid's model.

        `present` says by species whether any of the states holds it. By default all do.
        """
        self.warn_outside_fits(T_min, T_max, present)
        held = [i for i in range(len(self.names)) if present is None or present[i]]
        limits = held and self.equation.constants.valid_range([self.species[i] for i in held])
        if not limits:
            return
        low, high, highest = limits
        beyond = [f"{T:.5g} K" for T in sorted({T_min, T_max}) if T < low or T > high]
        beyond += [f"{p_max / 1e6:.5g} MPa"] if p_max > highest else []
        if beyond:
            self.warn_once(
                "range",
                f"{self.eos} holds from {low:g} to {high:g} K and up to {highest / 1e6:g} MPa; "
                f"it is extrapolated to {' and '.join(beyond)}",
            )
        cold = [
            f"{self.names[i]} ({triple:.5g} K)"
            for i in held
            if T_min < (triple := self.species[i].T_triple or 0.0)
        ]
        if cold:
            self.warn_once(
                "solid",
                f"{T_min:.5g} K is below the triple point of {', '.join(cold)}: "
                f"a solid may form, which {self.eos} does not model",
            )


def _caller_level() -> int:
    """The stack level of the nearest frame outside the package, for `warnings.warn`."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("vleflow."):
        level, frame = level + 1, frame.f_back
    return level


def define_fluid(
    species: Sequence[str | Mapping[str, Any]] | str,
    eos: str = DEFAULT,
    kij: Any = None,
    max_phases: int = MAX_PHASES,
    omega_a: float | None = None,
    omega_b: float | None = None,
    volume_shift: bool = False,
) -> FluidDefinition:
    """Check the keys of a `fluid:` block. An InputError has a line `key: cause` for each fault."""
    faults = Faults()
    model = None  # without one, check only what holds for all
    with faults.under("eos"):
        model = find_equation(eos)
    with faults.under("species"):
        names, members = _read_species(species, model, volume_shift is True)
        with faults.under("kij"):
            matrix = read_kij(kij, names, members, lambda n: _position(n, names, members), model)
    with faults.under("max_phases"):
        whole = isinstance(max_phases, Integral) and not isinstance(max_phases, bool)
        if not whole or not 1 <= max_phases <= MAX_PHASES:
            raise InputError(f"must be 1, 2 or 3, not {reprlib.repr(max_phases)}")
    with faults.under("volume_shift"):
        if not isinstance(volume_shift, bool):
            raise InputError(f"must be true or false, not {reprlib.repr(volume_shift)}")
        if volume_shift:
            need_key(model, "volume_shift")
    with faults.under("omega_a"):
        omega_a = _omega("omega_a", omega_a, 0.3, 0.6, model)
    with faults.under("omega_b"):
        omega_b = _omega("omega_b", omega_b, 0.05, 0.12, model)
    faults.raise_any()

    assert model is not None
    shifts = np.zeros(len(members))
    for i, member in enumerate(members if volume_shift else ()):
        with faults.under("species", i, "volume_shift"):
            assert model.cubic is not None
            shifts[i] = volume_shift_of(member, model.cubic, omega_a, omega_b)
    faults.raise_any()
    matrix.flags.writeable = shifts.flags.writeable = False
    return FluidDefinition(
        members, names, model.name, matrix, int(max_phases), omega_a, omega_b, shifts
    )


def _omega(
    key: str, value: Any, low: float, high: float, model: EquationOfState | None
) -> float | None:
    if value is None:
        return None
    need_key(model, key)
    return bounded(value, "", low, high)


def _read_species(
    entries: Any, model: EquationOfState | None, shifted: bool
) -> tuple[tuple[str, ...], tuple[Species, ...]]:
    if isinstance(entries, str | Mapping):
        entries = [entries]
    if not is_list(entries) or not len(entries):
        raise InputError(f"needs a list of species, not {reprlib.repr(entries)}")
    if len(entries) > MAX_SPECIES:
        raise InputError(f"the limit is {MAX_SPECIES}, and there are {len(entries)}")
    names: dict[str, str] = {}
    members: list[Species] = []
    faults = Faults()
    for i, entry in enumerate(entries):
        with faults.under(i):
            name, member, keys = read_entry(entry)
            if search_key(member.name) in names:
                raise InputError(f"{name} repeats {names[search_key(member.name)]}")
            names[search_key(member.name)] = name
            members.append(member)
            if model:
                model.constants.check(name, member, keys)
            if "volume_shift" in keys and not shifted:
                with under("volume_shift"):
                    raise InputError("is used only with `volume_shift: true` on the fluid")
    faults.raise_any()
    written = tuple(names.values())
    return written, model.constants.adopt(written, members) if model else tuple(members)


def _position(name: Any, names: Sequence[str], members: Sequence[Species]) -> int:
    text = str(name)
    written = [search_key(own) for own in names]
    if search_key(text) in written:
        return written.index(search_key(text))
    found = [i for i, member in enumerate(members) if member.cas and member.name in matches(text)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{text!r} has isomers: which of {', '.join(names[i] for i in found)}?")
    close = [] if matches(text) else respellings(search_key(text), written)
    advice = f": did you mean {names[written.index(close[0])]}?" if close else ""
    if not (close or matches(text)):
        advice = suggestion(text, [member.name for member in members])
    raise InputError(f"{reprlib.repr(text)} is not among the species ({', '.join(names)}){advice}")


def _identity(owner: FluidDefinition | Species) -> dict[str, Any]:
    values = {item: getattr(owner, item.name) for item in fields(owner) if item.compare}
    return {
        item.name: _plain(value)
        for item, value in values.items()
        if item.name in _FIRST_FIELDS or value != item.default
    }


def _plain(value: Any) -> Any:
    """Lists for tuples and None for infinity, so that a value survives JSON unchanged."""
    if isinstance(value, Species):
        return _identity(value)
    if is_dataclass(value):
        return {item.name: _plain(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return None if value == math.inf else value
