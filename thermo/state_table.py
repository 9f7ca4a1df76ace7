"""Turns states into the columns of a table, for pandas and for `vleflow flash --states`."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from vleflow._errors import InputError
from vleflow._input.text import shown, suggestion
from vleflow.thermo.parameters.properties import PROPERTIES


def phase_columns(state: Any) -> dict[str, np.ndarray]:
    """Return each phase's amount, density and mole fractions, with NaN where it is absent."""
    species, columns = state.fluid.species, {}
    parts = (state.phase_fractions[..., None], state.phase_rho[..., None], state.phase_X)
    values = np.concatenate(parts, axis=-1)
    for k in range(state.fluid.definition.max_phases):
        present = np.ravel(state.phases) > k
        for i, name in enumerate(("fraction", "rho", *(f"X_{name}" for name in species))):
            columns[f"phase{k + 1}_{name}"] = np.where(present, values[..., k, i].ravel(), np.nan)
    return columns


def data_frame(state: Any, names: Iterable[str] | None, index: Any) -> Any:
    """Build `State.to_pandas`'s DataFrame. `index` is that of the flash's inputs, or None."""
    import pandas as pd

    usual = (*PROPERTIES, "phases", "converged", "stable", "X", "Y")
    columns: dict[str, np.ndarray] = {}
    for name in usual if names is None else [names] if isinstance(names, str) else names:
        columns |= _columns(state, name)
    if names is None:
        columns |= phase_columns(state)
    if len(state.shape) > 1:
        index = pd.MultiIndex.from_product([range(length) for length in state.shape])
    return pd.DataFrame(columns, index=index)


def _columns(state: Any, name: str) -> dict[str, np.ndarray]:
    values, species = np.asarray(_attribute(state, name)), state.fluid.species
    inner = values.shape[len(state.shape) :]
    phases = [f"phase{k + 1}" for k in range(inner[0] if inner else 0)]
    own = name.removeprefix("phase_").replace("fractions", "fraction")
    if not inner:
        headings = [name]
    elif not name.startswith("phase_"):
        headings = [f"{name}_{each}" for each in species]
    elif len(inner) == 1:
        headings = [f"{phase}_{own}" for phase in phases]
    else:
        headings = [f"{phase}_{own}_{each}" for phase in phases for each in species]
    return dict(zip(headings, values.reshape(-1, len(headings)).T, strict=True))


def _attribute(state: Any, name: str) -> Any:
    names = [key for key, value in vars(type(state)).items() if _is_quantity(key, value)]
    if name not in names:
        raise InputError(f"a state has no {shown(name)}: {suggestion(str(name), names, 'names')}")
    return getattr(state, name)


def _is_quantity(key: str, value: Any) -> bool:
    return isinstance(value, cached_property | property) and not key.startswith("_")
