"""Detects that a flow has become steady."""

import numpy as np

from vleflow.solver.mesh.boxes import LEVEL
from vleflow.solver.stepping.simulation import LOOK_EVERY, Simulation

# A flow is compared with itself after this share of the time so far, or later. Slow drifts need
# long windows, and a short one would take them for rest.
_WINDOW = 0.1
_AT_REST = 1e-3  # a flow slower than this Mach number has its speed judged against that


class Steadiness:
    """The observer of `time.steady`. It remembers rho, p, u and v at the start of a window."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, register = simulation, simulation.register
        self._since = register.keep_numbers("earlier_time", np.array(simulation.time, float))
        register.keep_planes("earlier", np.zeros((4, *simulation.flow.blocks.shape)))

    def after_step(self) -> bool:
        """Say whether rho, p and the velocity each changed by less than the tolerance in a window.

        A window lasts at least as long as sound takes to cross the domain. All ranks must ask.
        """
        simulation, flow = self._simulation, self._simulation.flow
        if simulation.steps % LOOK_EVERY:
            return False
        earlier, inside = simulation.register.planes["earlier"], flow.blocks.interior
        now = flow.wet * np.stack((flow.density(), flow.pressure(), *flow.velocity()))
        c = flow.cells.c[inside]
        halvings = flow.blocks.boxes[:, LEVEL] * flow.blocks.levels.halved.sum()
        share = flow.blocks.by_cell(0.5**halvings)  # of a cell of the base grid
        terms = (*np.square(now - earlier[inside]), *np.square(now), flow.wet * c**2, 1 / c)
        sums = np.array([(share * term).sum() for term in terms])
        sums = simulation.ranks.stack(sums).sum(axis=0)
        change, size, (sound, slowness) = np.split(sums, [4, 8])
        grid, elapsed = simulation.settings.grid, simulation.time - simulation.settings.start_time
        length = max(axis.end - axis.start for axis in (grid.x, grid.y) if axis)
        crossing = length * slowness / np.prod(grid.shape)
        if simulation.time - self._since < max(_WINDOW * elapsed, crossing):
            return False
        earlier[inside], self._since[...] = now, simulation.time
        speed = max(size[2:].sum(), _AT_REST**2 * sound)
        worst = max(change[0] / size[0], change[1] / size[1], change[2:].sum() / speed)
        return bool(np.sqrt(worst) < simulation.settings.steady)
