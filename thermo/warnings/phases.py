"""Warns where more phases would form than a state can hold."""

import numpy as np

from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.parameters.limits import MAX_PHASES
from vleflow.thermo.state import State
from vleflow.thermo.warnings.check import WarningCheck


def checks(definition: FluidDefinition) -> list[WarningCheck]:
    """Return the check for a fourth phase, unless none can form or the user allows under three."""
    if (
        definition.equation.ideal
        or not len(definition.species) > definition.max_phases == MAX_PHASES
    ):
        return []
    hottest = max(member.Tc or 0.0 for member in definition.species)
    return [WarningCheck("fourth phase", lambda p: hottest, _find)]


def _find(states: State) -> str:
    for at in np.flatnonzero((states.phases == MAX_PHASES) & ~states.stable)[:1]:
        return (
            f"a fourth phase would form at {states.T[at]:.5g} K and {states.p[at] / 1e6:.4g} MPa. "
            "A state holds three at most, so the answer lacks one, and is not `stable`"
        )
    return ""
