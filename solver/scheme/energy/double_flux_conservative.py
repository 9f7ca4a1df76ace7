"""`double-flux-conservative`: a cell keeps its energy, and at a contact its pressure too.

Such a cell is partly unmixed: its density differs from that of its equilibrium.
"""

import math

import numpy as np

from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import C, Layout, P, larger
from vleflow.solver.problem.findings import Finding, Where
from vleflow.solver.scheme.energy.pressure_bounds import pressure_bounds
from vleflow.solver.scheme.energy.scheme import Scheme
from vleflow.solver.scheme.freeze import MODEL_G, MODULUS, RHO

# Two liquids shrink by less than this share as they mix. What an unmixed cell holds beyond that is
# gas, with about _GAS_GAMMA for rho c^2 / p, even if equilibrium would condense all of it.
_LIQUID_SHRINKAGE, _GAS_GAMMA = 0.05, 1.4
# A cell is hollow if it is this far unmixed, and so much of it is empty, where p varies by less.
_UNMIXED, _HOLLOW, _CALM = 0.8, 0.45, 0.1


@row_routine
def _take_unmixed(
    layout: Layout, volume: Pointer, sound: Pointer, G: Pointer, state: Pointer, count: int,
    model: Pointer,
) -> None:  # fmt: skip
    """Give a row of cells the stiffness of their equilibrium, softened by any unmixed gas."""
    p, c = at(state, P * layout.plane), at(state, C * layout.plane)
    for i in lanes(count):
        rho, v, squared = model[RHO + i], volume[i], sound[i] * sound[i]
        bubble = larger(1.0 - _LIQUID_SHRINKAGE - rho * v, 0.0)
        softer = 1.0 / (1.0 + bubble * larger(squared / (_GAS_GAMMA * p[i] * v) - 1.0, 0.0))
        model[MODULUS + i], model[MODEL_G + i] = softer * squared / v, softer * G[i]
    for i in lanes(count):
        c[i] = math.sqrt(model[MODULUS + i] / model[RHO + i])


class DoubleFluxConservative(Scheme):
    """Closes a cell on (p, h), and lets the closure move p within bounds. That returns v."""

    take_answers, warning_name = _take_unmixed, "hollow_edge"

    def close_trial(self, dt: float) -> np.ndarray:
        """Close the trial, with each p as near the conservative one as its bounds allow."""
        flow = self.flow
        self.mark_changed()
        return self.close(flow.trial, *pressure_bounds(flow, flow.cells.conjugate, dt))

    def unmixed(self) -> np.ndarray:
        """Return the density of each interior cell's equilibrium over its own, less 1."""
        return 1 / (self.flow.cells.conjugate[self.flow.blocks.interior] * self.flow.density()) - 1

    def check(self, where: Where) -> Finding | None:
        """Report a cell between two gases that holds far too little of them, and will collapse.

        A sharp interface on a fine grid drifts so, where it runs outwards along a radius.
        """
        flow = self.flow
        if not len(suspects := np.flatnonzero(flow.wet * self.unmixed() > _UNMIXED)):
            return None
        places = flow.blocks.places()[suspects]
        up = np.broadcast_to(flow.blocks.steps_up(), flow.blocks.cells)[suspects]
        steps = [n * step for n in range(-2, 3) for step in (np.ones_like(up), up)]
        state, around = flow.state.reshape(len(flow.state), -1), places + np.array(steps)
        p, partial = state[P, around], flow.partial_densities(state)
        liquid = flow.cells.liquid_volume_fraction.ravel()[around].any(axis=0)
        most = np.maximum(partial[:, around].max(axis=1), np.finfo(float).tiny)
        void = 1 - (partial[:, places] / most).sum(axis=0)
        void[liquid | (np.ptp(p, axis=0) > _CALM * p.min(axis=0))] = 0.0
        if void.max() < _HOLLOW:
            return None
        cell = tuple(map(int, np.unravel_index(suspects[void.argmax()], flow.blocks.inner_shape)))
        return Finding(
            void.max(),
            f"hollow edge: the gases on its two sides fill only {100 * (1 - void.max()):.0f} % of "
            f"a cell {where(cell)}, which will collapse with a false wave. "
            "Set numerics.sharpen: false",
            cell,
        )
