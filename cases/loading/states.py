"""Reads the states of a case, completing each entry from the first entry."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from vleflow._errors import FlashError, InputError
from vleflow.cases.keys import schema
from vleflow.cases.keys.arrays import bare
from vleflow.cases.keys.section import BROKEN, whole
from vleflow.cases.keys.values import Quantity
from vleflow.cases.reading.document import AlreadyNoted, Document, KeyPath
from vleflow.solver.problem.cell_values import combine, extremes, part_of
from vleflow.solver.problem.parts import FlowState, Shock, Varying
from vleflow.thermo.parameters.definition import ROUNDING, FluidDefinition
from vleflow.thermo.parameters.limits import PAIRS

QUANTITIES: dict[str, Quantity] = {
    name: schema.State.model_fields[name].metadata[0]
    for name in ("T", "p", "rho", "e", "h", "s", "beta")
}
Composition = tuple[Literal["Y", "X"], tuple[Any, ...]]


def check_pair(names: list[str]) -> None:
    """Refuse state variables that are not a pair which a flash accepts."""
    if set(names) not in map(set, PAIRS):
        pairs = ", ".join(f"({a}, {b})" for a, b in PAIRS)
        raise InputError(f"gives {', '.join(names) or 'no state'}, and needs one pair of {pairs}")


class States:
    """Turns entries into complete states. Later entries inherit from the first that it reads.

    An entry may inherit a T or p that the first entry fixes without naming it. That takes a flash,
    which compiles, so it is made only with `solve`; otherwise `unsolved` is set.
    """

    def __init__(self, document: Document, fluid: FluidDefinition, solve: bool) -> None:
        self.document, self.fluid, self.solve = document, fluid, solve
        self.first: FlowState | None = None
        self.unsolved = False
        self._solved: dict[str, Any] = {}

    def read(self, entry: schema.State, path: KeyPath) -> FlowState:
        """Return an entry's state. A faulty part is noted and becomes `BROKEN`."""
        pair = composition = shock = BROKEN
        with self.document.checking(path):
            pair = self._pair(entry)
        with self.document.checking(path):
            composition = self._composition(entry, path)
        with self.document.checking(path):
            shock = Shock(**dict(whole(entry.shock))) if entry.shock else None
        basis, fractions = ("Y", BROKEN) if composition is BROKEN else composition
        u, v = (self._velocity(entry, name) for name in ("u", "v"))
        state = FlowState(pair, fractions, basis, u, v, shock)
        self.first = self.first or state
        return state

    def _velocity(self, entry: schema.State, name: str) -> Any:
        given = getattr(entry, name)
        return bare(given) if given is not None else getattr(self.first, name, 0.0)

    def _pair(self, entry: schema.State) -> Mapping[str, Any]:
        pair = {
            name: bare(value) for name in QUANTITIES if (value := getattr(entry, name)) is not None
        }
        if self.first and not pair:
            return self.first.pair
        if self.first and len(pair) == 1 and "e" not in pair:
            kept = "T" if "p" in pair else "p"
            return pair | {kept: self._inherit(self.first, kept)}
        check_pair(list(pair))
        return pair

    def _inherit(self, first: FlowState, name: str) -> Any:
        if name in whole(first.pair):
            return first.pair[name]
        if not self.solve:
            self.unsolved = True
            return np.nan
        if name not in self._solved:
            self._solved[name] = self._flashed(first, name)
        return self._solved[name]

    def _flashed(self, state: FlowState, name: str) -> Any:
        from vleflow.thermo.fluid import Fluid

        fluid = Fluid.from_definition(self.fluid)

        def find(one: Any, other: Any, *fractions: Any, errors: Any = "mask") -> Any:
            given: dict[str, Any] = dict(zip(state.pair, (one, other), strict=True))
            given[state.basis] = np.stack(np.broadcast_arrays(*fractions), axis=-1)
            value = getattr(fluid.flash(**given, errors=errors), name)
            return value if np.ndim(value) else float(value)

        inputs = (*state.pair.values(), *state.fractions)
        value = combine(find, *inputs)
        lowest, index = extremes(value)[0]
        if np.isnan(lowest):
            cell = tuple(slice(i, i + 1) for i in index)
            try:
                find(
                    *(np.ravel(part_of(x, np.shape(value), cell))[0] for x in inputs),
                    errors="raise",
                )
            except FlashError as error:
                where = f", at index {index}" if index else ""
                raise InputError(f"needs the {name} of the first entry{where}: {error}") from None
        return value

    def _composition(self, entry: schema.State, path: KeyPath) -> Composition:
        if entry.Y is not None and entry.X is not None:
            raise InputError("gives both Y and X: mass fractions or mole fractions are enough")
        if entry.Y is None and entry.X is None:
            if self.first:
                return self.first.basis, self.first.fractions
            if len(whole(self.fluid).names) > 1:
                raise InputError("needs Y, the mass fractions, or X, the mole fractions")
            return "Y", (1.0,)
        basis: Literal["Y", "X"] = "Y" if entry.X is None else "X"
        with self.document.checking((*path, basis)):
            return basis, self._fractions(whole(getattr(entry, basis)), (*path, basis))
        raise AlreadyNoted

    def _fractions(self, given: dict[Any, Any], path: KeyPath) -> tuple[Any, ...]:
        values = None
        with self.document.checking(path):
            values = self._by_index(given, path)
        # The sum needs no names, so a wrong species does not hide it.
        parts = [bare(value) for value in whole(given).values()] if values is None else values
        if any(isinstance(value, Varying) for value in parts):  # the run checks their sum
            return tuple(whole(BROKEN if values is None else values))
        highest = [extremes(value)[1][0] for value in parts]
        if np.isnan(highest).any():
            raise AlreadyNoted
        if values is not None and not any(np.ndim(value) for value in values):
            return tuple(self.fluid.fractions(values).tolist())
        total = combine(lambda *each: sum(each), *parts)
        worst, index = max(extremes(total), key=lambda found: abs(found[0] - 1))
        if abs(worst - 1) > ROUNDING:
            where = f", at index {index}" if index else ""
            raise InputError(f"the fractions sum to {worst:.6g}, not 1{where}")
        if values is None:
            raise AlreadyNoted
        shares = zip(values, highest, strict=True)
        return tuple(combine(np.divide, value, total) if most else 0.0 for value, most in shares)

    def _by_index(self, given: dict[Any, Any], path: KeyPath) -> list[Any]:
        """Return a value for each species, in the fluid's order."""
        names = whole(self.fluid).names
        if any(isinstance(name, int) for name in given):
            if len(given) != len(names):
                raise InputError(f"needs a fraction for each of {', '.join(names)}, or their names")
            given = dict(zip(names, given.values(), strict=True))
        by_index: dict[int, Any] = {}
        for name, value in given.items():
            with self.document.checking((*path, name)):
                place = self.fluid.index(name)
                if place in by_index:
                    raise InputError(f"{names[place]} is given twice")
                by_index[place] = bare(value)
        if len(by_index) < len(given):
            raise AlreadyNoted
        return whole([by_index.get(place, 0.0) for place in range(len(names))])
