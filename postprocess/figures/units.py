"""Chooses units that read well on an axis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vleflow._errors import InputError
from vleflow._input.units import conversion

_MULTIPLES = {
    "m": ((1.0, "m"), (1e-3, "mm"), (1e-6, "µm"), (1e-9, "nm")),
    "s": ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")),
    "kg": ((1.0, "kg"), (1e-3, "g"), (1e-6, "mg"), (1e-9, "µg"), (1e-12, "ng")),
    "kg/s": ((1.0, "kg/s"), (1e-3, "g/s"), (1e-6, "mg/s")),
    "Pa": ((1e6, "MPa"), (1e3, "kPa"), (1.0, "Pa")),
    "J/kg": ((1e6, "MJ/kg"), (1e3, "kJ/kg"), (1.0, "J/kg")),
    "J": ((1e6, "MJ"), (1e3, "kJ"), (1.0, "J"), (1e-3, "mJ"), (1e-6, "µJ")),
    "Pa s": ((1.0, "Pa s"), (1e-3, "mPa s"), (1e-6, "µPa s")),
    "N": ((1e6, "MN"), (1e3, "kN"), (1.0, "N"), (1e-3, "mN")),
    "N/m": ((1.0, "N/m"), (1e-3, "mN/m")),
}
_WRITTEN = {"kg m-3": "kg/m³", "m s-1": "m/s", "s-1": "1/s", "J kg-1": "J/kg", "1": ""}
_TYPESET = {"^2": "²", "^3": "³", "*": " ", "deg": "°", "us": "µs", "um": "µm", "ug": "µg"}


class Unit(NamedTuple):
    """A unit for display: one `symbol` is `size` in SI units, and its zero is at `zero`."""

    size: float
    symbol: str
    zero: float = 0.0

    def of(self, values: Any) -> Any:
        """Convert SI values to this unit."""
        return (values - self.zero) / self.size

    def label(self, name: str) -> str:
        """Return an axis label: the name, and the unit in brackets."""
        return f"{name} ({self.symbol})" if self.symbol else name

    def show(self, value: float) -> str:
        """Format an SI value as text in this unit."""
        return f"{self.of(value):.5g} {self.symbol}".strip()


def written(unit: str) -> str:
    """Return a unit typeset for a figure, such as kg/m³ for "kg m-3"."""
    unit = _WRITTEN.get(unit, unit)
    for typed, printed in _TYPESET.items():
        unit = unit.replace(typed, printed)
    return unit


def unit_for(si: str, *values: Any, preferred: Sequence[str] = ()) -> Unit:
    """Return the first of the `preferred` units that has the dimension of `si`.

    If none has, return the largest multiple of `si` in which the largest value is at least 1.
    """
    for name in preferred:
        try:
            size, zero = conversion(name, "" if si == "1" else si)
            return Unit(float(size), written(name), float(zero))
        except InputError:
            continue
    sizes = (np.abs(value) for value in values)
    largest = max((np.max(size, initial=0, where=np.isfinite(size)) for size in sizes), default=0)
    si = written(si)
    if si not in _MULTIPLES or largest == 0:
        return Unit(1.0, si)
    fitting = (pair for pair in _MULTIPLES[si] if largest >= 0.999 * pair[0])
    return Unit(*next(fitting, _MULTIPLES[si][-1]))
