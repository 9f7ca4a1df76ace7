"""`double-flux`: a cell keeps the frozen model's pressure, and its energy is the real fluid's."""

import math
import warnings

import numpy as np

from vleflow.solver.closure.cells import DUE
from vleflow.solver.mesh.layout import C, P
from vleflow.solver.problem.findings import Finding, Where, largest
from vleflow.solver.scheme.energy.expansion import expand, plunged
from vleflow.solver.scheme.energy.scheme import USE_DEFAULT, Scheme

# False heat counts from the larger of these, in K and as a share of T.
_FALSE_KELVINS, _FALSE_SHARE = 2.0, 0.005
# No cell is flashed for its cv while the false energy stays below this share of about cp T.
_NEGLIGIBLE_ENERGY = 5e-4


class DoubleFlux(Scheme):
    """Closes a cell on (p, v). The closure returns e."""

    warning_name, least_p_share = "false_heat", -math.inf

    def input_planes(self) -> list[int]:
        """Leave out the carried energy, which only measures the false heat."""
        return [plane for plane in super().input_planes() if plane != self.flow.layout.energy]

    def found_energy(self) -> np.ndarray:
        """Return the plane of the closure's e."""
        return self.flow.cells.conjugate

    def close_trial(self, dt: float) -> np.ndarray:
        """Close the trial, with the real fluid's pressure in any liquid that starts to boil."""
        flow, cells = self.flow, self.flow.cells
        start, trial = flow.state, flow.trial
        if (falling := plunged(flow.blocks, start[P], trial[P])) is not None:
            expand(self.fluid, start, trial, falling)
            if len(tense := np.flatnonzero(falling & (trial[P] <= 0))):
                return tense
        failed = super().close_trial(dt)
        if not len(failed) and (soft := plunged(flow.blocks, start[C], cells.c)) is not None:
            expand(self.fluid, start, trial, soft if falling is None else soft & ~falling)
            cells.marks[soft] = DUE
            failed = self.close(trial)
        return failed

    def check(self, where: Where) -> Finding | None:
        """Report energy that a cell holds and no flux has brought, in kelvins of that cell.

        Being local, it cannot be hidden by a part of the domain that holds far more energy.
        """
        flow, inside = self.flow, self.flow.blocks.interior
        cells, rho = flow.cells, flow.density()
        excess = flow.wet * (cells.conjugate[inside] - flow.state[flow.layout.energy][inside] / rho)
        share = np.abs(excess) * np.maximum(cells.G[inside], 0.2) / cells.c[inside] ** 2
        if share[cell := largest(share)] < _NEGLIGIBLE_ENERGY:
            return None
        Y = flow.partial_densities(flow.state)[inside][:, cell[0], cell[1]] / rho[cell]
        with warnings.catch_warnings(action="ignore"):
            state = self.fluid._twin.flash(
                p=flow.pressure()[cell], rho=rho[cell], Y=Y, errors="mask"
            )
        kelvins, T = excess[cell] / state.cv, cells.T[inside][cell]
        if not abs(kelvins) > max(_FALSE_KELVINS, _FALSE_SHARE * T):
            return None
        return Finding(
            abs(kelvins),
            f"false heat: double flux has {'made' if kelvins > 0 else 'lost'} energy worth "
            f"{abs(kelvins):.3g} K {where(cell)}, where T is {T:.4g} K. {USE_DEFAULT}",
            cell,
            kelvins,
        )
