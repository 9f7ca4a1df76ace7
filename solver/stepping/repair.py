"""What a step does about cells that turn unphysical or cannot be closed. Nothing is clipped."""

import numpy as np

from vleflow._errors import RunError
from vleflow.solver.mesh.boundaries import PLAIN
from vleflow.solver.mesh.layout import SPECIES, P, U, V
from vleflow.solver.problem.settings import Settings
from vleflow.solver.stepping.flow import Flow

# First order in one place can move the fault to the next. After this many tries, dt is halved.
_WIDENINGS = 3
# A step a thousand times shorter than the stable one is no repair: the flow has left the model.
_HALVINGS = 10


class Repair:
    """The fallbacks of one step: first order around the faulty cells, then shorter steps."""

    def __init__(self, flow: Flow, settings: Settings, time: float) -> None:
        self._flow, self._settings, self._time = flow, settings, time
        self.rough = np.zeros((1, *flow.block.shape))
        self._faulty = np.zeros(flow.block.shape, bool)
        self._widenings = self._halvings = 0

    def cells(self) -> int:
        """The number of cells, on all ranks, that needed a fallback."""
        return self._flow.ranks.count(int(self._faulty.sum()))

    def next_try(self, faults: np.ndarray, cause: str, dt: float) -> float:
        """Take note of the cells (j, i) that failed, and return the dt to try next."""
        flow, cells = self._flow, tuple(faults.T)
        fresh = flow.ranks.count(int((~self._faulty[cells]).sum()))
        self._faulty[cells] = True
        if fresh:
            self._mark_with_neighbours()
        if fresh and flow.layout.reconstruction and self._widenings < _WIDENINGS:
            self._widenings += 1
            return dt
        self._halvings += 1
        if self._halvings > _HALVINGS:
            message = describe(flow, self._settings, flow.trial, faults)
            raise RunError(
                f"at t = {self._time:.6g} s, {cause}, even at first order and with a step of "
                f"{dt:.3g} s: {message}"
            )
        return dt / 2

    def _mark_with_neighbours(self) -> None:
        """Both sides of a face must be first order for its flux to be."""
        flow, marks = self._flow, self.rough
        marks[0] = self._faulty
        flow.ghosts.fill(marks, PLAIN)
        axes = (1, 2) if flow.layout.ghosts_y else (2,)
        marks += sum(np.roll(marks, shift, axis) for shift in (-1, 1) for axis in axes)
        flow.ghosts.fill(marks, PLAIN)


def describe(flow: Flow, settings: Settings, state: np.ndarray, cells: np.ndarray) -> str:
    """The place and state of the first of the cells (j, i) on any rank. All ranks must ask."""
    text, block, layout = None, flow.block, flow.layout
    if len(cells):
        j, i = cells[0]
        row, column = (
            j - block.ghosts[0] + block.rows.start,
            i - block.ghosts[1] + block.columns.start,
        )
        place = f"cell {column} at x = {block.x[column]:.6g} m"
        if layout.ghosts_y:
            place = (
                f"cell ({column}, {row}) at x = {block.x[column]:.6g} m, y = {block.y[row]:.6g} m"
            )
        text = f"{place} has {_state(flow, settings, state[:, j, i])}"
        if state is not flow.state:
            text += f"; before the step it had {_state(flow, settings, flow.state[:, j, i])}"
    others = flow.ranks.count(len(cells)) - 1
    return f"{flow.ranks.first(text)}" + (f" ({others} more cells failed)" if others else "")


def _state(flow: Flow, settings: Settings, values: np.ndarray) -> str:
    partial = values[SPECIES : SPECIES + flow.layout.species]
    with np.errstate(all="ignore"):
        rho = partial.sum()
        Y = ", ".join(
            f"{n}: {m / rho:.6g}" for n, m in zip(settings.fluid.names, partial, strict=True)
        )
        given = f"p = {values[P]:.8g} Pa"
        if flow.layout.conservative:
            given = f"e = {(values[-1] + partial @ flow.datum) / rho:.8g} J/kg"
    velocity = f"u = {values[U]:.6g} m/s, v = {values[V]:.6g} m/s"
    return f"rho = {rho:.8g} kg/m3, {given}, {velocity}, Y = {{{Y}}}"
