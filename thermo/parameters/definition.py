"""The `fluid:` block, checked and frozen. Nothing here loads the compiler."""

import math
import reprlib
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from vleflow._errors import InputError, VleflowWarning
from vleflow._input.checks import Faults, bounded, choose, is_list, under
from vleflow._input.text import closest
from vleflow._input.units import to_si
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.cubic_constants import CUBICS
from vleflow.thermo.parameters.kij import need_cubic, read_kij
from vleflow.thermo.parameters.limits import MAX_PHASES, MAX_SPECIES
from vleflow.thermo.parameters.species import Species, matches, search_key
from vleflow.thermo.parameters.species_entry import CRITICAL_KEYS, read_entry
from vleflow.thermo.parameters.volume_shift import volume_shift_of

MULTIFLUIDS = ("gerg-2008", "eos-cg")
MODELS = (*CUBICS, "ideal-gas", *MULTIFLUIDS)

# Fractions rounded to three decimals, such as thirds, sum to 1 within this.
ROUNDING = 2e-3


@dataclass(frozen=True, eq=False)
class FluidDefinition:
    """A fluid's species, model and parameters. Made by `define_fluid`."""

    species: tuple[Species, ...]
    names: tuple[str, ...]  # as the user wrote them
    eos: str
    kij: np.ndarray
    max_phases: int
    omega_a: float | None  # None: the model's exact value
    omega_b: float | None
    volume_shifts: np.ndarray  # m3/mol, subtracted from the cubic model's volume
    _warned: set[str] = field(default_factory=set, repr=False)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FluidDefinition):
            return NotImplemented
        return self.names == other.names and self.identity() == other.identity()

    def __hash__(self) -> int:
        return hash((self.names, self.eos))

    @property
    def molar_masses(self) -> np.ndarray:
        """kg/mol, by species."""
        return np.array([species.molar_mass for species in self.species])

    @property
    def gas_constant(self) -> float:
        """J/mol/K. The multi-fluid models have their own, which their heat capacities go with."""
        if self.eos in MULTIFLUIDS:
            return _multifluid().gas_constant(self.eos, self.species)
        return R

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
        return {
            "eos": self.eos,
            "species": [_plain(asdict(species)) for species in self.species],
            "kij": self.kij.tolist(),
            "max_phases": self.max_phases,
            "omega_a": self.omega_a,
            "omega_b": self.omega_b,
            "volume_shifts": self.volume_shifts.tolist(),
        }

    def warn_once(self, topic: str, message: str) -> None:
        """Warn, unless this fluid has warned on the topic before."""
        if topic not in self._warned:
            self._warned.add(topic)
            warnings.warn(message, VleflowWarning, stacklevel=_caller_level())

    def warn_outside_fits(self, T_min: float, T_max: float) -> None:
        """Warn once if these temperatures lie outside a heat capacity's range."""
        outside = [
            f"{name} ({low:g} to {high:g} K)"
            for name, species in zip(self.names, self.species, strict=True)
            for low, high in [species.cp.T_range]
            if T_min < low or T_max > high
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
        self.warn_outside_fits(T_min, T_max)
        if self.eos not in MULTIFLUIDS:
            return
        held = [i for i in range(len(self.names)) if present is None or present[i]]
        if not held:
            return
        low, high, highest = _multifluid().valid_range(self.eos, [self.species[i] for i in held])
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


def _multifluid() -> Any:
    """The multi-fluid models' data module, which other models never load."""
    from vleflow.thermo.parameters import multifluid_data

    return multifluid_data


def define_fluid(
    species: Sequence[str | Mapping[str, Any]] | str,
    eos: str = "peng-robinson",
    kij: Any = None,
    max_phases: int = MAX_PHASES,
    omega_a: float | None = None,
    omega_b: float | None = None,
    volume_shift: bool = False,
) -> FluidDefinition:
    """Check the keys of a `fluid:` block. An InputError has a line `key: cause` for each fault."""
    faults = Faults()
    with faults.under("eos"):
        eos = choose(eos, MODELS, "model")
    model = "" if faults.lines else eos  # without a model, check only what holds for all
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
            need_cubic(model)
    with faults.under("omega_a"):
        omega_a = _omega(omega_a, 0.3, 0.6, model)
    with faults.under("omega_b"):
        omega_b = _omega(omega_b, 0.05, 0.12, model)
    faults.raise_any()

    shifts = np.zeros(len(members))
    for i, member in enumerate(members if volume_shift else ()):
        with faults.under("species", i, "volume_shift"):
            shifts[i] = volume_shift_of(member, eos, omega_a, omega_b)
    faults.raise_any()
    matrix.flags.writeable = shifts.flags.writeable = False
    return FluidDefinition(members, names, eos, matrix, int(max_phases), omega_a, omega_b, shifts)


def _omega(value: Any, low: float, high: float, eos: str) -> float | None:
    if value is None:
        return None
    need_cubic(eos)
    return bounded(value, "", low, high)


def _read_species(
    entries: Any, eos: str, shifted: bool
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
            members.append(_for_model(name, member, keys, eos, shifted))
    faults.raise_any()
    if eos in MULTIFLUIDS:
        members = _multifluid().with_own_constants(eos, members)
    return tuple(names.values()), tuple(members)


def _for_model(name: str, member: Species, keys: Sequence[str], eos: str, shifted: bool) -> Species:
    """The species as the model uses it. `keys` are those that the user gave."""
    if eos in MULTIFLUIDS:
        _multifluid().check_species(eos, name, member, keys)
    missing = [key for key in CRITICAL_KEYS if getattr(member, key) is None]
    if eos in CUBICS and missing:
        raise InputError(
            f"{name} has no {', '.join(missing)}, which {eos} needs; ideal-gas does not"
        )
    if "volume_shift" in keys and not shifted:
        with under("volume_shift"):
            raise InputError("is used only with `volume_shift: true` on the fluid")
    return member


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
    close = closest(text, names, search_key)
    advice = f": did you mean {close[0]}?" if close else ""
    raise InputError(f"{reprlib.repr(text)} is not among the species ({', '.join(names)}){advice}")


def _plain(value: Any) -> Any:
    """Lists for tuples and None for infinity, so that a value survives JSON unchanged."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return None if value == math.inf else value
