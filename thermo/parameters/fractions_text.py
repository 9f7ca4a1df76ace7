"""Reads a composition that is written as one text."""

import math
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from vleflow._errors import InputError
from vleflow._input.text import shown

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition


def read_fractions(text: str, fluid: "FluidDefinition") -> np.ndarray:
    """Read `N2=0.95,H2O=0.05`, a number for each species, one name, or parts: `N2:3.76,O2:1`."""
    if re.search(r"[=:]\s*[0-9]+,[0-9]+\s*(?:[,;%]|$)(?![0-9]-|(?:[0-9],)+[0-9]-)", text):
        raise InputError(f"{shown(text)} has a decimal comma: write a decimal point")
    if not re.search("[=:]", text):
        with suppress(InputError):
            return fluid.fractions({text: 1.0})
        is_name = text.strip()[:1].isalpha()
        return fluid.fractions({text: 1.0} if is_name else re.split("[,;]", text))
    item = r"\s*([^=:]+?)\s*[=:]([^,;=:]+)(?:[,;]|$)"
    items = re.findall(item, text)
    if re.sub(item, "", text).strip():
        raise InputError(f"needs pairs as in N2=0.95,H2O=0.05, not {shown(text)}")
    if len(dict(items)) < len(items):
        raise InputError(f"{shown(text)} gives a species twice")
    return fluid.fractions(dict(items) if "=" in text else _from_parts(dict(items)))


def _from_parts(given: dict[str, str]) -> dict[str, Any]:
    """Turn parts into fractions. Numbers all below 1 are fractions already, and stay unchanged."""
    with suppress(ValueError):
        parts = {name: float(number) for name, number in given.items()}
        total = sum(parts.values())
        if min(parts.values()) >= 0 and max(parts.values()) >= 1 and total < math.inf:
            return {name: part / total for name, part in parts.items()}
    return given
