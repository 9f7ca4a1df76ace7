"""A closure and one block of its cells, fed with the states of the flash library."""

import numpy as np

from vleflow.solver.closure.cells import DUE, Inputs
from vleflow.solver.closure.closure import Closure
from vleflow.solver.problem.methods import BY_ENERGY, BY_ENTHALPY, BY_PRESSURE
from vleflow.solver.problem.parts import IsatSettings

QUERIES = {"p": BY_PRESSURE, "e": BY_ENERGY, "h": BY_ENTHALPY}


class Closing:
    """Its attributes are the cells' outputs, with p, e and rho whichever of them was given."""

    def __init__(self, like, given="p", isat=None, **options):
        self.given = given
        self.closure = Closure(
            like.fluid.definition, isat or IsatSettings(), QUERIES[given], **options
        )
        self.cells = self.closure.new_cells(like.shape)

    def inputs(self, state, slack=0.0):
        shape = self.cells.marks.shape
        rho, p = np.broadcast_to(state.rho, shape), np.broadcast_to(state.p, shape).copy()
        partial = np.ascontiguousarray(np.moveaxis(rho[..., None] * state.Y, -1, 0))
        energy = rho * (state.e - state.Y @ self.closure.datum)
        return Inputs(partial, p, energy, p - slack, p + slack)

    def close(self, state, inputs=None):
        self.cells.marks[:] = DUE
        failed = self.closure.close(self.cells, inputs or self.inputs(state))
        conjugate = self.cells.conjugate
        self.p = conjugate if self.given == "e" else state.p
        self.e = conjugate + state.Y @ self.closure.datum if self.given == "p" else state.e
        self.rho = 1 / conjugate if self.given == "h" else state.rho
        return failed

    def __getattr__(self, name):
        return getattr(self.cells if hasattr(self.cells, name) else self.closure, name)
