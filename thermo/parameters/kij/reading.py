"""Reads a fluid's key `kij`: pairs, a matrix, or the name of a rule for the pairs not given."""

import reprlib
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from vleflow._errors import InputError
from vleflow._input.checks import Faults, bounded, choose, is_list, under
from vleflow.thermo.parameters.eos.table import EquationOfState, need_key
from vleflow.thermo.parameters.kij.formula import POWERS, UNLIMITED, Kij
from vleflow.thermo.parameters.kij.predicted import pair_key, predicted, tabulated
from vleflow.thermo.parameters.species import Species
from vleflow.thermo.parameters.species_entry import range_and_coefficients
from vleflow.thermo.parameters.spelling import listed

# Above 1, unlike molecules would repel each other.
KIJ_RANGE = (-1.0, 1.0)
# A gas that hardly attracts, such as helium, needs more than that to dissolve rightly in water.
FORMULA_RANGE = (-8.0, 3.0)
RULES = ("tabulated", "predicted", "zero")
GIVEN, LACKING = "given", "lacking"  # sources, beside those that the rules name
_ROOM = 300.0  # K: where a formula without a range is held to its bounds

Pair = tuple[int, int]  # the smaller position first
Predictions = dict[str, tuple[Kij, str]]  # values with their sources, by `pair_key`


class Interactions(NamedTuple):
    """The pairs that are given or that the rule covers, and where each value comes from."""

    values: dict[Pair, Kij]
    sources: dict[Pair, str]
    rule: str

    def constants(self, count: int) -> np.ndarray:
        """Return the symmetric matrix of the kij that do not vary with T."""
        matrix = np.zeros((count, count))
        for (i, j), kij in self.values.items():
            matrix[i, j] = matrix[j, i] = 0.0 if kij.varies else kij.coefficients[0]
        matrix.flags.writeable = False
        return matrix

    def varying(self) -> tuple[tuple[int, int, Kij], ...]:
        """Return (i, j, kij) for each pair whose kij varies with T."""
        return tuple((*pair, kij) for pair, kij in sorted(self.values.items()) if kij.varies)

    def lacking(self, names: Sequence[str]) -> str:
        """Return a warning of the pairs that the rule has no value for, or an empty text."""
        pairs = [f"{names[i]}/{names[j]}" for (i, j), by in self.sources.items() if by == LACKING]
        if not pairs:
            return ""
        if self.rule == "tabulated":
            advice = "Name them beside `others: tabulated`"
            return f"kij: the table lacks {listed(pairs)}, which stay 0. {advice}"
        return (
            f"kij: no value is known for {listed(pairs)}, so 0 is used, and how much of each "
            "dissolves in the other is a guess. Give a kij, or find one with `vleflow fit`"
        )


def read_kij(
    given: Any,
    members: Sequence[Species],
    position: Callable[[str], int],
    equation: EquationOfState | None,
    rule: str,
    kept: Predictions,
) -> Interactions:
    """Read None, a rule, a mapping by pair or a matrix. `rule` covers the pairs not named.

    In a mapping, the key `others` chooses another rule. `kept` overrides the predictions.
    """
    if is_list(given):
        values = _from_matrix(given, len(members))
    elif given is None or isinstance(given, str | Mapping):
        pairs = {"others": given} if isinstance(given, str) else given or {}
        values, rule = _from_pairs(pairs, position, rule)
    else:
        raise InputError(
            f"needs pairs such as {{N2/H2O: 0.48}}, or `predicted`, not {reprlib.repr(given)}"
        )
    if rule != "zero" or any(any(kij.coefficients) for kij in values.values()):
        need_key(equation, "kij")
    sources = dict.fromkeys(values, GIVEN)
    if equation is None or rule == "zero":
        return Interactions(values, sources, rule)
    if rule == "tabulated" and not (equation.cubic and equation.cubic.is_peng_robinson):
        raise InputError(
            f"the table is for Peng-Robinson: give the pairs for {equation.name}, or `predicted`"
        )
    for i, j in combinations(range(len(members)), 2):
        if (i, j) not in values:
            both = members[i], members[j]
            if rule == "tabulated":
                found = tabulated(*both)
            else:
                found = kept.get(pair_key(both[0].name, both[1].name)) or predicted(equation, *both)
            values[i, j], sources[i, j] = found or (Kij((0.0,)), LACKING)
    return Interactions(values, sources, rule)


def read_predictions(given: Any, equation: EquationOfState | None) -> Predictions:
    """Read the key `predicted_kij`: pairs by model and by source. Other models' do not count."""
    found: Predictions = {}
    for name, sources in _mapping({} if given is None else given).items():
        if equation is None or name != equation.name:
            continue
        for source, pairs in _mapping(sources).items():
            for pair, value in _mapping(pairs).items():
                with under(name, source, pair):
                    found[pair] = _one_pair(value), str(source)
    return found


def _mapping(given: Any) -> Mapping[Any, Any]:
    if not isinstance(given, Mapping):
        example = "{cpa: {fitted: {methane/water: 0.01}}}"
        raise InputError(f"needs mappings as in {example}, not {reprlib.repr(given)}")
    return given


def _from_pairs(
    pairs: Mapping[Any, Any], position: Callable[[str], int], rule: str
) -> tuple[dict[Pair, Kij], str]:
    values: dict[Pair, Kij] = {}
    faults = Faults()
    for pair, value in pairs.items():
        if str(pair).lower() == "others":
            rule = choose("zero" if str(value) in ("0", "0.0") else value, RULES, "choice")
            continue
        with faults.under(pair):
            parts = pair.split("/") if isinstance(pair, str) else pair
            if not is_list(parts) or len(parts) != 2:
                raise InputError("write a pair as two species with a slash between them")
            i, j = sorted(position(part) for part in parts)
            if i == j:
                raise InputError("names one species twice")
            if (i, j) in values:
                raise InputError("this pair is given twice")
            values[i, j] = _one_pair(value)
    faults.raise_any()
    return values, rule


def _one_pair(value: Any) -> Kij:
    if not (is_list(value) or isinstance(value, Mapping)):
        return Kij((bounded(value, "", *KIJ_RANGE),))
    T, row = range_and_coefficients(value)
    if not is_list(row) or not 1 <= len(row) <= len(POWERS):
        raise InputError(
            "needs the coefficients of A + B T + C / T + D T^2 + E / T^2, at least A, as a list; "
            f"not {reprlib.repr(row)}"
        )
    kij = Kij(tuple(bounded(number, "", -1e9, 1e9) for number in row), T)
    for t in np.linspace(*T, 20) if T != UNLIMITED else [_ROOM]:
        if not FORMULA_RANGE[0] <= (there := kij.series(t)[0]) <= FORMULA_RANGE[1]:
            raise InputError(f"gives kij = {there:.4g} at {t:.4g} K, as A + B T + C / T + ...")
    return kij


def _from_matrix(rows: Any, count: int) -> dict[Pair, Kij]:
    if len(rows) != count or not all(is_list(row) and len(row) == count for row in rows):
        raise InputError(f"a matrix must be {count} by {count}")
    matrix = np.array([[bounded(value, "", *KIJ_RANGE) for value in row] for row in rows])
    if (matrix != matrix.T).any() or matrix.diagonal().any():
        raise InputError("a matrix must be symmetric, with zeros on its diagonal")
    return {(i, j): Kij((float(matrix[i, j]),)) for i, j in combinations(range(count), 2)}
