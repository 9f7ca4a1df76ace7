"""The arrays that every closure reads and fills. Their last two axes are (J, I), with ghosts."""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device
from vleflow.solver.closure import outputs

# A cell's mark. The caller marks cells DUE, and gets them back DONE or FAILED. In between, one may
# wait for a new record of the table, for its audit, or for flashes that settle its pressure.
DONE, DUE, FAILED, MISSED, AUDITED, UNSETTLED = range(6)

# A partial density may leave zero by this part of the density, to either side, by rounding alone.
# A flash takes no account of such a trace, which in the cold would be a phase of its own.
ROUND_OFF = 1e-12
_CELLS_PER_PART = 256
# As `Cells.work` counts: a flash from the cell's last state, and a miss with its searches.
FLASH_COST, MISS_COST = 40.0, 430.0


class Inputs(NamedTuple):
    """What the cells hold. A query BY_ENTHALPY may change `p`, within the two bounds."""

    partial: np.ndarray  # kg/m3, by species
    p: np.ndarray
    energy: np.ndarray  # sensible, in J/m3
    lowest_p: np.ndarray
    highest_p: np.ndarray
    scalars: np.ndarray = np.zeros((0, 0, 0))  # the physical models' amounts per volume


class Answers(NamedTuple):
    """The part of `Cells` that kernels take."""

    values: np.ndarray  # by output
    marks: np.ndarray
    ghosts_y: int
    ghosts_x: int
    query: int
    hot_at: int  # where the outputs of the superheated liquid start, or 0
    phases_at: int  # where the list of phases starts, or the number of outputs
    wanted: np.ndarray  # the cells for which a table must list the phases


class Cells:
    """The closure's outputs for all of a rank's cells, in SI units. `Closure.new_cells` makes it.

    The arrays keep their identity. `swelling` less G times `partial_enthalpy` is the rise of p
    with a species' partial density. In one phase, it is rho c^2 times the partial specific volume.
    `starts` belongs to the closure: what it remembers of each cell, to find the next answer sooner.
    If `work` is given the shape of the marks, the closure adds each cell's cost to it, in the
    units of `adapting.costs`.
    """

    def __init__(self, answers: Answers, species: int, starts: np.ndarray) -> None:
        self.answers, self.marks, self.starts = answers, answers.marks, starts
        self.work = np.zeros((0, 0), np.float32)
        values = answers.values
        self.T, self.conjugate = values[outputs.TEMPERATURE], values[outputs.CONJUGATE]
        self.c, self.G = values[outputs.SOUND_SPEED], values[outputs.GRUENEISEN]
        self.phases, self.beta = values[outputs.PHASES], values[outputs.BETA]
        self.liquid_volume_fraction = values[outputs.LIQUID_VOLUME]
        self.solid_fraction = values[outputs.SOLID_MASS]
        cv, viscosity = outputs.cv_at(species), outputs.viscosity_at(species)
        self.liquid_Y = values[outputs.LIQUID_MASS : cv]
        self.phase_list = values[answers.phases_at :]
        end = answers.phases_at - (outputs.MAIN_Y + species) * bool(len(self.phase_list))
        self.main_phase = values[end : answers.phases_at]
        self.superheated = values[answers.hot_at or end : end]
        end -= len(self.superheated)
        if end > cv:
            self.cv = values[cv]
            self.partial_enthalpy, self.swelling = np.split(values[cv + 1 : viscosity], 2)
        if end > viscosity:
            self.viscosity, self.conductivity = values[viscosity : viscosity + 2]
            self.diffusivity = values[viscosity + 2 : end]

    def add_work(self, mark: int, cost: float) -> None:
        """Add to the `work` of the cells with this mark, if that is counted."""
        if self.work.size:
            self.work += np.float32(cost) * (self.marks == mark)

    def rows(self) -> tuple[int, int]:
        """Count the rows to close, and the fewest that are worth handing to another thread."""
        height, width = self.marks.shape
        return height - 2 * self.answers.ghosts_y, 1 + _CELLS_PER_PART // width


@device
def density(partial: np.ndarray, j: int, i: int, species: int) -> float:
    """Return a cell's density, or NaN if a partial density is negative beyond rounding."""
    rho, lowest = 0.0, 0.0
    for s in range(species):
        rho += partial[s, j, i]
        lowest = min(lowest, partial[s, j, i])
    return rho if 0.0 < rho < np.inf and lowest >= -ROUND_OFF * rho else np.nan


@device
def store(answers: Answers, out: np.ndarray, q: int, species: int, j: int, i: int) -> None:
    """Put a cell's first q outputs in their planes."""
    for k in range(q):
        value = out[k]
        # A linear estimate may overshoot the range of a fraction, by less than its tolerance.
        is_fraction = outputs.BETA <= k < outputs.LIQUID_MASS + species
        answers.values[k, j, i] = min(max(value, 0.0), 1.0) if is_fraction else value
