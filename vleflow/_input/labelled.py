"""Matches data from pandas and xarray by its labels, never by its order.

Neither library is imported: their objects are known by their attributes.
"""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from vleflow._errors import InputError, VleflowWarning
from vleflow._input.text import shown
from vleflow._input.units import conversion

Position = Callable[[str], int]  # of a species, or an InputError

_PREFIXED = re.compile(r"([XYxyzwn])_(.+)")
_BASIS_OF = {"Y": "Y", "w": "Y", "X": "X", "x": "X", "y": "X", "z": "X", "n": "X"}
_BY_ORDER = "To go by the order instead, pass .to_numpy()"


def is_labelled(value: Any) -> bool:
    """Return whether this is a Series, a DataFrame or a DataArray."""
    return hasattr(value, "to_numpy") and (hasattr(value, "iloc") or hasattr(value, "dims"))


def by_species(value: Any, names: Sequence[str], position: Position, basis: str = "X") -> Any:
    """Turn labelled amounts into a mapping by species. Return anything else unchanged.

    A label is a species, or a heading such as `Y_N2`, which must agree with a `basis` of Y or X.
    The labels 0, 1, ... that pandas gives by default are places in `names`.
    """
    if isinstance(value, list | tuple) and value and all(map(is_labelled, value)):
        if not all(_has_names(item) for item in value):
            return value
        rows = [by_species(item, names, position, basis) for item in value]
        return {name: [row.get(name, 0.0) for row in rows] for name in names}
    if not is_labelled(value) or not value.ndim:
        return value
    labels, parts = _split(value, position)
    if all(isinstance(label, Integral) for label in labels):
        if sorted(labels) != list(range(len(names))):
            raise InputError(
                f"the labels {shown(labels)} are not the species ({', '.join(names)}). {_BY_ORDER}"
            )
        return {names[label]: part for label, part in zip(labels, parts, strict=True)}
    found = {}
    for label, part in zip(labels, parts, strict=True):
        name = names[_place(str(label), position, basis)]
        if name in found:
            raise InputError(f"{name} is given twice")
        found[name] = part
    return found


def _has_names(value: Any) -> bool:
    return any(isinstance(each, str) for axis in _axes(value).values() for each in _listed(axis))


def _listed(labels: Any) -> list[Any]:
    return [] if labels is None else list(labels[:1])


def _split(value: Any, position: Position) -> tuple[list[Any], list[Any]]:
    """Return the labels along the species' axis, and the data at each."""
    if hasattr(value, "iloc"):
        labels = list(value.axes[-1])
        take = value.iloc
        return labels, [take[:, k] if value.ndim > 1 else take[k] for k in range(len(labels))]
    named = [
        dim
        for dim, labels in _axes(value).items()
        if dim == "species" or any(_is_species(each, position) for each in _listed(labels))
    ]
    dim = (named or value.dims)[-1]
    labels = value[dim].to_numpy().tolist()
    parts = [value.isel({dim: k}) for k in range(len(labels))]
    return labels, parts if value.ndim > 1 else value.to_numpy().tolist()


def _is_species(label: Any, position: Position) -> bool:
    try:
        return isinstance(label, str) and _place(label, position, "") >= 0
    except InputError:
        return False


def _place(label: str, position: Position, basis: str) -> int:
    try:
        return position(label)
    except InputError as error:
        if not (match := _PREFIXED.fullmatch(label)):
            raise InputError(f"the label {error}. {_BY_ORDER}") from None
    if basis and _BASIS_OF.get(match[1], basis) != basis:
        raise InputError(
            f"the label {label!r} is not {basis}: Y is by mass, and X by mole, as are x, y and z."
            f" If it is {basis}, name it {basis}_{match[2]}"
        )
    return position(match[2])


def _axes(value: Any) -> dict[Any, Any]:
    """Return each axis's labels or None. Pandas axes have no names, and count from the last."""
    if hasattr(value, "iloc"):
        return dict(zip(range(-value.ndim, 0), value.axes, strict=True))
    return {dim: value.indexes.get(dim) for dim in value.dims}


def matched(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values, with labelled ones aligned as arrays that broadcast together.

    Axes and labels come in the order of the first value that has them.
    """
    axes = {name: _axes(value) for name, value in values.items() if is_labelled(value)}
    if len(axes) < 2:
        return dict(values)
    dims = list(dict.fromkeys(d for own in axes.values() for d in own if not isinstance(d, int)))
    unnamed = max(len(own) for own in axes.values()) - len(dims)
    dims = [*range(unnamed), *dims]
    first: dict[Any, tuple[str, Any]] = {}
    arrays = dict(values)
    for name, own in axes.items():
        array = values[name].to_numpy()
        places = [len(dims) + dim if isinstance(dim, int) else dims.index(dim) for dim in own]
        for axis, (place, labels) in enumerate(zip(places, own.values(), strict=True)):
            if labels is not None:
                other, wanted = first.setdefault(place, (name, labels))
                if not labels.equals(wanted):
                    array = array.take(_order(name, labels, other, wanted), axis)
        spread = array.reshape(array.shape + (1,) * (len(dims) - array.ndim))
        arrays[name] = np.moveaxis(spread, range(len(places)), places)
    return arrays


def _order(name: str, labels: Any, other: str, wanted: Any) -> Any:
    if len(labels) == len(wanted) and labels.is_unique and wanted.is_unique:
        order = labels.get_indexer(wanted)
        if (order >= 0).all():
            return order
    raise InputError(
        f"{name} and {other} have different labels: {shown(labels.tolist())} and "
        f"{shown(wanted.tolist())}. {_BY_ORDER}"
    )


def index_of(values: list[Any], fractions: Any, length: int) -> Any:
    """Return the labels of a flash's 1D states, in the order that `matched` gives, or None."""
    if isinstance(fractions, Mapping):
        values = [*values, *(fractions[name] for name in fractions)]
    elif hasattr(fractions, "iloc") and fractions.ndim == 2:
        values = [*values, fractions.iloc[:, 0]]
    found = (axis for value in values if is_labelled(value) for axis in _axes(value).values())
    return next((axis for axis in found if axis is not None and len(axis) == length), None)


def warn_of_units(name: str, value: Any, unit: str) -> None:
    """Warn of a `units` attribute that is not SI. It may be stale, so nothing is converted."""
    stated = value.attrs.get("units") if is_labelled(value) else None
    if not isinstance(stated, str) or stated.strip() in ("", "1", "-"):
        return
    try:
        if conversion(stated, unit) == (1, 0):
            return
    except InputError:
        pass
    cause = f"its attribute `units` says {stated}, but numbers are taken in {unit or 'parts of 1'}"
    warnings.warn(f"{name}: {cause}", VleflowWarning, stacklevel=5)
