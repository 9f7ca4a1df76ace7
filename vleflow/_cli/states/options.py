"""Reads a state from command-line options such as `--T 311K --Y N2=0.95,H2O=0.05`."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from vleflow._errors import InputError, VleflowWarning
from vleflow._input.checks import Faults, under
from vleflow.cases.keys.values import Choice
from vleflow.cases.loading.mistakes import SMALL_Y, missing_unit_warning
from vleflow.cases.loading.states import QUANTITIES, check_pair
from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.parameters.fractions_text import read_fractions


def read_state_options(
    given: Mapping[str, Sequence[str]], fluid: FluidDefinition, complete: bool
) -> dict[str, Any]:
    """Turn the options into `Fluid.flash`'s arguments. With `complete`, none may be missing."""
    given = {name: texts for name, texts in given.items() if texts}
    if small := given.pop("y", None):
        warnings.warn(f"--y: {SMALL_Y}", VleflowWarning, stacklevel=2)
        given["Y"] = (*given.get("Y", ()), *small)
    state: dict[str, Any] = {}
    faults = Faults()
    for name, texts in given.items():
        with faults.under(f"--{name}"):
            if name not in QUANTITIES:
                state[name] = read_fractions(",".join(texts), fluid)
            elif len(texts) > 1:
                raise InputError("is given twice")
            else:
                state[name] = QUANTITIES[name].read(texts[0])
                _warn_if_bare(name, texts[0])
    with faults.under("the state"):
        if complete:
            check_pair([name for name in given if name in QUANTITIES])
    with faults.under("the state"):
        if "Y" in given and "X" in given:
            raise InputError("has both --Y and --X: mass fractions or mole fractions are enough")
        if complete and "Y" not in given and "X" not in given:
            if len(fluid.names) > 1:
                example = ",".join(f"{name}=..." for name in fluid.names[:3])
                raise InputError(f"needs mass fractions, --Y {example}, or mole fractions, --X")
            state["Y"] = np.ones(1)
    faults.raise_any()
    return state


def _warn_if_bare(name: str, text: str) -> None:
    with suppress(ValueError):
        if cause := missing_unit_warning(name, float(text)):
            warnings.warn(f"--{name}: {cause}", VleflowWarning, stacklevel=2)


def read_pair(text: str | None) -> list[str]:
    """Return the two variables that `--pair T,p` names."""
    if text is None:
        return []
    with under("--pair"):
        names = [Choice(tuple(QUANTITIES)).read(name) for name in text.split(",")]
        check_pair(names)
    return names
