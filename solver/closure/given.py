"""States that are given as (p, h, fractions), laid out as the closure's cells."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow.solver.closure.cells import DONE, DUE, Inputs
from vleflow.thermo.flash.batch import NEGATIVE_ROUNDING, SUM_ROUNDING


@kernel
def take_states(
    states: np.ndarray, weights: np.ndarray, datum: np.ndarray, inputs: Inputs, marks: np.ndarray
) -> None:
    """Make each row a cell of unit density, and mark it. `weights` turn fractions into masses.

    A row whose fractions are no composition gets a density of NaN, and so fails.
    """
    species, width = len(datum), marks.shape[1]
    for j in range(len(marks)):
        for i in range(width):
            row = j * width + i
            marks[j, i] = DUE if row < len(states) else DONE
            if row >= len(states):
                continue
            p, energy = states[row, 0], states[row, 1] - states[row, 0]
            total = mass = lowest = 0.0
            for s in range(species):
                fraction = states[row, 2 + s]
                total, lowest = total + fraction, min(lowest, fraction)
                mass += max(fraction, 0.0) * weights[s]
            valid = abs(total - 1.0) <= SUM_ROUNDING and lowest >= -NEGATIVE_ROUNDING
            per_mass = 1.0 / mass if valid else np.nan
            for s in range(species):
                Y = max(states[row, 2 + s], 0.0) * weights[s] * per_mass
                inputs.partial[s, j, i] = Y
                energy -= Y * datum[s]
            inputs.p[j, i], inputs.energy[j, i] = p, energy
