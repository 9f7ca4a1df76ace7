"""Gathers a flash's arguments into one array, and explains why a state was not solved."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from vleflow._errors import FlashError, InputError, VleflowError
from vleflow._input.checks import under
from vleflow._input.labelled import by_species, matched, warn_of_units
from vleflow._input.units import to_si
from vleflow.thermo.equations import workspace
from vleflow.thermo.flash.batch import BAD_INPUT, NEGATIVE_ROUNDING, OUTCOME
from vleflow.thermo.flash.engine import Engine
from vleflow.thermo.flash.flash import METASTABLE, NEGATIVE_CV, SOLVED, TOO_FEW_PHASES, UNREACHABLE
from vleflow.thermo.parameters.fractions_text import read_fractions
from vleflow.thermo.parameters.limits import PAIRS

UNITS = {"T": "K", "p": "Pa", "e": "J/kg", "h": "J/kg", "s": "J/kg/K", "rho": "kg/m3", "beta": ""}
KINDS = {
    "T": workspace.FIXED_T,
    "p": workspace.FIXED_P,
    "e": workspace.FIXED_E,
    "h": workspace.FIXED_H,
    "s": workspace.FIXED_S,
    "rho": workspace.FIXED_V,
    "beta": workspace.FIXED_BETA,
}
# Types that carry no labels. One flash takes microseconds, so looking further would show.
_PLAIN = frozenset((float, int, np.float64, np.ndarray))


def basis_and_fractions(engine: Engine, Y: Any, X: Any) -> tuple[str, Any]:
    """Return "Y" or "X", whichever is given, and its value. A pure fluid needs neither."""
    if Y is None and X is None and len(engine.species) == 1:
        return "X", (1.0,)
    if (Y is None) == (X is None):
        raise InputError("give the composition once: as Y (mass) or as X (mole fractions)")
    return ("X", X) if Y is None else ("Y", Y)


def gather(
    engine: Engine, given: dict[str, Any], fractions: Any, basis: str
) -> tuple[np.ndarray, tuple[int, ...]]:
    """Return a row for each state (two values, then the fractions), and the states' shape."""
    if tuple(given) not in PAIRS:
        pairs = ", ".join(f"({a}, {b})" for a, b in PAIRS)
        raise InputError(f"a flash takes one of the pairs {pairs}, not ({', '.join(given)})")
    n = len(engine.species)
    if not _PLAIN.issuperset(map(type, (*given.values(), *_first_of(fractions)))):
        given, fractions = _by_labels(engine, given, fractions, basis)
    first, second = (_numbers(name, value, UNITS[name]) for name, value in given.items())
    if isinstance(fractions, Mapping):
        fractions = _by_name(engine, fractions, basis)
    fractions = _numbers(basis, fractions, "")
    if fractions.shape[-1:] != (n,):
        raise InputError(
            f"{basis}: the last axis must hold the {n} species ({', '.join(engine.species)}), "
            f"but the shape is {fractions.shape}"
        )
    shape: tuple[int, ...] = ()
    if first.ndim or second.ndim or fractions.ndim > 1:
        shapes = (first.shape, second.shape, fractions.shape[:-1])
        try:
            shape = np.broadcast_shapes(*shapes)
        except ValueError:
            named = ", ".join(f"{k} {s}" for k, s in zip((*given, basis), shapes, strict=True))
            raise InputError(f"the shapes do not broadcast: {named}") from None
    inputs = np.empty((*shape, 2 + n))
    inputs[..., 0], inputs[..., 1], inputs[..., 2:] = first, second, fractions
    return inputs.reshape(-1, 2 + n), shape


def _first_of(fractions: Any) -> Any:
    return fractions[:1] if isinstance(fractions, list | tuple) else (fractions,)


def _by_labels(
    engine: Engine, given: dict[str, Any], fractions: Any, basis: str
) -> tuple[dict[str, Any], Any]:
    """Return the arguments with those from pandas and xarray aligned by their labels."""
    for name, value in (*given.items(), (basis, fractions)):
        warn_of_units(name, value, UNITS.get(name, ""))
    with under(basis):
        if isinstance(fractions, str):
            fractions = read_fractions(fractions, engine.definition)
        fractions = by_species(fractions, engine.species, engine.definition.index, basis)
    parts = fractions if isinstance(fractions, Mapping) else {}
    arrays = matched(given | {f"{basis}[{name}]": parts[name] for name in parts})
    by_name = {name: arrays[f"{basis}[{name}]"] for name in parts}
    return {name: arrays[name] for name in given}, by_name or fractions


def _numbers(name: str, value: Any, unit: str) -> np.ndarray:
    try:
        if isinstance(value, str):
            value = to_si(value, unit)
        elif np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(float), np.nan)
        elif hasattr(value, "units") and hasattr(value, "magnitude"):
            value = value.to(unit.replace("m3", "m**3")).magnitude
        array = np.asarray(value)
        if array.dtype.kind not in "fiuO":
            raise TypeError
        return array.astype(float, copy=False)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (TypeError, ValueError):
        raise InputError(f"{name}: needs real numbers, not {reprlib.repr(value)}") from None


def _by_name(engine: Engine, fractions: Mapping[str, Any], basis: str) -> np.ndarray:
    columns = {
        engine.definition.index(name): _numbers(f"{basis}[{name}]", value, "")
        for name, value in fractions.items()
    }
    if len(columns) < len(fractions):
        raise InputError(f"{basis}: a species is given twice in {', '.join(fractions)}")
    try:
        spread = np.broadcast_arrays(*(columns.get(i, 0.0) for i in range(len(engine.species))))
    except ValueError:
        raise InputError(f"{basis}: the species' shapes do not broadcast") from None
    return np.stack(spread, axis=-1)


def explain(
    engine: Engine,
    pair: tuple[str, ...],
    basis: str,
    inputs: np.ndarray,
    rows: np.ndarray,
    shape: tuple[int, ...],
) -> VleflowError:
    """Return the error that describes the first unsolved state."""
    unsolved = np.flatnonzero(~np.isin(rows[:, OUTCOME], (SOLVED, METASTABLE)))
    values, fractions = inputs[unsolved[0], :2], inputs[unsolved[0], 2:]
    outcome = rows[unsolved[0], OUTCOME]
    index = ", ".join(str(i) for i in np.unravel_index(unsolved[0], shape))
    where = "" if not shape else f" at index {index}" if len(shape) == 1 else f" at index ({index})"
    others = f" ({len(unsolved) - 1} more states fail too)" if len(unsolved) > 1 else ""
    said = [f"{k} = {v:.10g} {UNITS[k]}".strip() for k, v in zip(pair, values, strict=True)]
    if outcome == BAD_INPUT:
        for name, value, text in zip(pair, values, said, strict=True):
            need = _requirement(name, value)
            if need:
                return InputError(f"{text}{where}: must be {need}{others}")
        for species, value in zip(engine.species, fractions, strict=True):
            if not -NEGATIVE_ROUNDING <= value < np.inf:
                cause = "a fraction must be between 0 and 1"
                return InputError(f"{basis}[{species}] = {value:.10g}{where}: {cause}{others}")
        return InputError(
            f"{basis}{where}: the fractions sum to {fractions.sum():.6g}, not 1{others}"
        )
    moles = fractions / engine.definition.molar_masses if basis == "Y" else fractions
    covolume = moles @ engine.model.covolume
    densest = moles @ engine.definition.molar_masses / covolume if covolume > 0 else np.inf
    low, high = engine.model.T_limits
    if pair[1] == "rho" and values[1] >= densest:
        cause = f"rho is beyond the covolume, which allows less than {densest:.6g} kg/m3"
    elif outcome == UNREACHABLE and pair[1] == "beta":
        cause = "the fluid has no such vapour-liquid state"
    elif outcome == UNREACHABLE:
        cause = f"out of reach: the model holds from {low:.4g} to {high:.4g} K"
    elif outcome == NEGATIVE_CV and engine.definition.max_phases > 1:
        cause = "the model has a negative heat capacity there; another `eos` or `kij` may hold"
    elif outcome == TOO_FEW_PHASES or engine.definition.max_phases == 1:
        cause = f"no state was found with at most {engine.definition.max_phases} phase(s)"
    else:
        cause = "the flash did not converge"
    mixture = ", ".join(f"{x:.10g}" for x in fractions)
    return FlashError(f"{', '.join(said)}, {basis} = [{mixture}]{where}: {cause}{others}")


def _requirement(name: str, value: float) -> str:
    """Return the requirement that a value fails, or an empty text if it is valid."""
    if name == "beta":
        return "" if 0 <= value <= 1 else "between 0 and 1"
    if name in ("e", "h", "s"):
        return "" if np.isfinite(value) else "finite"
    return "" if 0 < value < np.inf else "positive and finite"
