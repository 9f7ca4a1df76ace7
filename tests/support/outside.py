"""A physical model and an observer that the package knows nothing of, but for a row in a table.

As a script, it resumes a run with both: `outside.py CASE FOLDER`.
"""

import sys

import numpy as np

import vleflow
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.files.variables import Variable
from vleflow.solver.mesh.boundaries import PLAIN
from vleflow.solver.mesh.layout import SPECIES, Layout, row_of
from vleflow.solver.physics.model import Model, Scalar
from vleflow.solver.problem.extensions import MODELS, OBSERVERS, Extension
from vleflow.solver.scheme.sources import SourceCells

RATE = 400.0  # 1/s, at 300 K
LIMIT = 2.5e5  # 1/s
AGE_AT_INFLOW = 1e-3


@row_routine
def react(layout: Layout, row: SourceCells, gain: Pointer) -> None:
    """The first species turns into the second, at a rate that is smoothed over three cells."""
    first = at(row.state, SPECIES * layout.plane)
    second = at(first, layout.plane)
    for i in lanes(row.cells):
        made = first[i] * (row.planes[i - 1] + row.planes[i] + row.planes[i + 1]) / 3
        gain[row_of(SPECIES) + i] -= made
        gain[row_of(SPECIES + 1) + i] += made
        gain[row_of(row.scalar) + i] += first[i] + second[i]


class Reactor(Model):
    scalars = {"age": Scalar("s", "age of the fluid", initial=5e-4, inflow=AGE_AT_INFLOW)}  # noqa: RUF012
    fields = {"burning": Variable("kg m-3 s-1", "rate of reaction at 300 K")}  # noqa: RUF012
    source, plane_count = react, 1

    def before_step(self):
        self.planes[0] = RATE * self.flow.cells.T / 300
        self.ghosts.fill(self.planes, PLAIN)
        return LIMIT

    def burning(self):
        return RATE * self.flow.state[SPECIES][self.flow.blocks.interior]


class MeanDensity:
    fields = {"mean_rho": Variable("kg m-3", "mean density")}  # noqa: RUF012

    def __init__(self, simulation):
        self.simulation, register = simulation, simulation.register
        self.duration = register.keep_numbers("mean_duration", np.zeros(1))
        register.keep_planes("rho_integral", np.zeros(simulation.flow.blocks.shape), smooth=True)

    def after_step(self):
        run = self.simulation
        integral = run.register.planes["rho_integral"]
        integral[run.flow.blocks.interior] += run.last_dt * run.field("rho")
        self.duration += run.last_dt

    def mean_rho(self):
        run = self.simulation
        if not self.duration[0]:
            return run.field("rho")
        return run.register.planes["rho_integral"][run.flow.blocks.interior] / self.duration


REACTOR = Extension("outside.Reactor", lambda settings: True)
MEAN = Extension("outside.MeanDensity", lambda settings: True)

if __name__ == "__main__":
    MODELS["reactor"], OBSERVERS["mean"] = REACTOR, MEAN
    vleflow.run(sys.argv[1], sys.argv[2], resume=True, quiet=True)
