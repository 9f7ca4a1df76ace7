"""Binary interaction parameters of the cubic models: given by pair, or from the bundled table."""

import reprlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from vleflow._errors import InputError, VleflowWarning
from vleflow._input.checks import Faults, bounded, choose, is_list
from vleflow.thermo.parameters.eos.table import EquationOfState, need_key
from vleflow.thermo.parameters.species import Species, read_data

# Above 1, unlike molecules would repel each other.
KIJ_RANGE = (-1.0, 1.0)
_PAIRS_NAMED = 20  # in one warning


def read_kij(
    given: Any,
    names: Sequence[str],
    members: Sequence[Species],
    position: Callable[[str], int],
    equation: EquationOfState | None,
) -> np.ndarray:
    """The symmetric matrix for None, `tabulated`, a mapping by pair, or a matrix.

    In a mapping, `others: tabulated` takes the pairs that are not named from the table.
    """
    if is_list(given):
        values, tabulated = _from_matrix(given, len(names)), False
    elif given is None or isinstance(given, str | Mapping):
        pairs = {"others": given} if isinstance(given, str) else given or {}
        values, tabulated = _from_pairs(pairs, position)
    else:
        raise InputError(
            f"needs pairs such as {{N2/H2O: 0.48}}, or `tabulated`, not {reprlib.repr(given)}"
        )
    if tabulated or any(values.values()):
        need_key(equation, "kij")
    if tabulated:
        if equation and not (equation.cubic and equation.cubic.is_peng_robinson):
            raise InputError(f"the table is for Peng-Robinson: give the pairs for {equation.name}")
        _fill_from_table(values, names, members)
    matrix = np.zeros((len(names), len(names)))
    for (i, j), value in values.items():
        matrix[i, j] = matrix[j, i] = value
    return matrix


def _from_pairs(
    pairs: Mapping[Any, Any], position: Callable[[str], int]
) -> tuple[dict[tuple[int, int], float], bool]:
    values: dict[tuple[int, int], float] = {}
    tabulated = False
    faults = Faults()
    for pair, value in pairs.items():
        if str(pair).lower() == "others":
            choose(value, ("tabulated",), "choice")
            tabulated = True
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
            values[i, j] = bounded(value, "", *KIJ_RANGE)
    faults.raise_any()
    return values, tabulated


def _from_matrix(rows: Any, count: int) -> dict[tuple[int, int], float]:
    if len(rows) != count or not all(is_list(row) and len(row) == count for row in rows):
        raise InputError(f"a matrix must be {count} by {count}")
    matrix = np.array([[bounded(value, "", *KIJ_RANGE) for value in row] for row in rows])
    if (matrix != matrix.T).any() or matrix.diagonal().any():
        raise InputError("a matrix must be symmetric, with zeros on its diagonal")
    return {(i, j): float(matrix[i, j]) for i, j in combinations(range(count), 2)}


def _fill_from_table(
    values: dict[tuple[int, int], float], names: Sequence[str], members: Sequence[Species]
) -> None:
    table = read_data("kij.json")["kij"]
    lacking = []
    for i, j in combinations(range(len(members)), 2):
        if (i, j) not in values:
            pair = "/".join(sorted((members[i].name, members[j].name)))
            if pair in table:
                values[i, j] = table[pair]
            else:
                lacking.append(f"{names[i]}/{names[j]}")
    if lacking:
        more = len(lacking) - _PAIRS_NAMED
        listed = ", ".join(lacking[:_PAIRS_NAMED]) + (f" and {more} more" if more > 0 else "")
        warnings.warn(
            f"kij: the table lacks {listed}, which stay 0. Name them beside `others: tabulated`",
            VleflowWarning,
            stacklevel=4,
        )
