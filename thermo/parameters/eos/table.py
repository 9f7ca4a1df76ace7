"""The table of equations of state. Nothing else in the package knows a model by its name.

A new one is a module in thermo/models with a function `build`, as `models.contract` describes, and
a row here. The case file's schema, the solver and the identity tests read this table.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from vleflow._errors import InputError
from vleflow._input.checks import choose
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.cubic_constants import CUBICS, Cubic
from vleflow.thermo.parameters.species import Species
from vleflow.thermo.parameters.species_entry import CRITICAL_KEYS
from vleflow.thermo.parameters.volume_shift import volume_shift_of


@dataclass(frozen=True)
class EquationOfState:
    """What the package must know of a model without compiling it."""

    name: str  # the value of `eos`
    module: str  # in thermo/models
    aliases: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()  # those of a fluid that it takes, besides species and max_phases
    ideal: bool = False  # p v = R T: it never condenses, and needs no critical constants
    true_densities: bool = False  # of pure liquids, so that transport need not correct them
    shifted: bool = False  # the value of `volume_shift` where a fluid gives none
    cubic: Cubic | None = None  # the constants of a cubic model
    # The cubic that it is for species without data of its own. Such a model's kij is `predicted`.
    plain_cubic: str | None = None
    estimates_kij: bool = False  # `kij.estimated` has its kij for every pair of bundled species
    # A module beside this one with a subclass of `Constants`, if the model has data of its own.
    constants_module: str | None = None

    @property
    def constants(self) -> "Constants":
        """How the model takes its species. Its data are loaded only now."""
        if self.constants_module is None:
            return Constants(self)
        kind: type[Constants] = import_module(f"{__package__}.{self.constants_module}").OwnConstants
        return kind(self)


class Constants:
    """A model that takes the species as they are, and holds at any temperature and pressure."""

    def __init__(self, equation: EquationOfState) -> None:
        self.equation = equation

    def check(self, name: str, member: Species, keys: Sequence[str]) -> None:
        """Refuse a species that the model cannot take. `keys` are those that the user gave it."""
        if "cpa" in keys:
            raise InputError(f"{name} has the key cpa, which {self.equation.name} does not use")
        missing = [key for key in CRITICAL_KEYS if getattr(member, key) is None]
        if missing and not self.equation.ideal:
            raise InputError(
                f"{name} has no {', '.join(missing)}, which {self.equation.name} needs; "
                "ideal-gas does not"
            )

    def adopt(self, names: Sequence[str], members: Sequence[Species]) -> tuple[Species, ...]:
        """Return the checked species, with whatever the model replaces or adds."""
        return tuple(members)

    def volume_shift(self, member: Species, omega_a: float | None, omega_b: float | None) -> float:
        """Return a species' volume shift in m3/mol, for a model that takes `volume_shift`."""
        assert self.equation.cubic is not None
        return volume_shift_of(member, self.equation.cubic, omega_a, omega_b)

    def correction(self, member: Species) -> Any:
        """Return an adopted species' coefficients for `models.correction`, or None."""
        return None

    def is_guessed(self, first: Species, second: Species) -> bool:
        """Return whether the model's own rule for mixing two species was fitted to nothing."""
        return False

    def is_poor_in_water(self, member: Species) -> bool:
        """Return whether the model is known to get a species' solubility in water wrong."""
        return False

    def gas_constant(self, members: Sequence[Species]) -> float:
        """Return the model's gas constant, in J/mol/K."""
        return R

    def valid_range(self, members: Sequence[Species]) -> tuple[float, float, float] | None:
        """Return the model's lowest and highest T and its highest p, or None if it has none."""
        return None


def _cubic(name: str, *aliases: str) -> EquationOfState:
    keys = ("kij", "volume_shift", "omega_a", "omega_b")
    return EquationOfState(name, "cubic", aliases, keys, cubic=CUBICS[name])


def _multifluid(name: str) -> EquationOfState:
    return EquationOfState(
        name, "multifluid.model", true_densities=True, constants_module="multifluid"
    )


EQUATIONS = {
    row.name: row
    for row in (
        _cubic("peng-robinson", "PR"),
        _cubic("peng-robinson-1978", "PR78"),
        _cubic("soave-redlich-kwong", "SRK"),
        EquationOfState(
            "cpa",
            "cpa",
            keys=("kij", "volume_shift"),
            plain_cubic="soave-redlich-kwong",
            constants_module="cpa",
        ),
        EquationOfState(
            "corrected-cpa",
            "cpa",
            keys=("kij", "volume_shift"),
            shifted=True,
            plain_cubic="soave-redlich-kwong",
            estimates_kij=True,
            constants_module="corrected",
        ),
        EquationOfState("ideal-gas", "ideal_gas", ideal=True),
        _multifluid("gerg-2008"),
        _multifluid("eos-cg"),
        _multifluid("reference"),
    )
}
AUTO = "auto"  # the default. It is no model, but the choice of one: see `auto`
IMPLIED = "peng-robinson"  # the model of a kij, or of another such constant, that has no `eos`
ALIASES = {alias: row.name for row in EQUATIONS.values() for alias in row.aliases}


def model_name(text: Any) -> str:
    """Return AUTO or a model's name, given either or an alias in any letter case."""
    spelling = choose(text, (AUTO, *EQUATIONS, *ALIASES), "model")
    return ALIASES.get(spelling, spelling)


def need_key(equation: EquationOfState | None, key: str) -> None:
    """Refuse a key that would do nothing. None stands for an `eos` that is itself at fault."""
    if equation is not None and key not in equation.keys:
        users = [row.name for row in EQUATIONS.values() if key in row.keys and not row.cubic]
        others = "".join(f" and {user}" for user in users)
        raise InputError(f"only the cubic models{others} use it, not {equation.name}")
