"""What a step does about cells that turn unphysical or cannot be closed. Nothing is clipped."""

import numpy as np

from vleflow._errors import RunError
from vleflow.solver.mesh.boundaries import PLAIN
from vleflow.solver.mesh.layout import SPECIES, P, U, V
from vleflow.solver.problem.settings import Settings
from vleflow.solver.scheme.flow import Flow
from vleflow.solver.stepping.stepper import Stepper

# First order in one place can move the fault to the next. After this many tries, dt is halved.
_WIDENINGS = 3
# A step a thousand times shorter than the stable one is no repair: the flow has left the model.
_HALVINGS = 10


class Repair:
    """The fallbacks of one step: first order around the faulty cells, then shorter steps."""

    def __init__(self, stepper: Stepper, settings: Settings, time: float) -> None:
        self._stepper, self._settings, self._time = stepper, settings, time
        flow = stepper.flow
        self.rough = np.zeros((1, *flow.blocks.shape))
        self._faulty = np.zeros(self.rough.size, bool)
        self._widenings = self._halvings = 0

    def cells(self) -> int:
        """Count the cells, on all ranks, that needed a fallback."""
        return self._stepper.ranks.count(len(self._faulty_fluid()))

    def place(self) -> str:
        """Describe the first of those cells. All ranks must ask."""
        own = next(map(self._stepper.flow.blocks.describe, self._faulty_fluid()), None)
        return f"at t = {self._time:.4g} s, in {self._stepper.ranks.first_message(own)}"

    def next_try(self, faults: np.ndarray, cause: str, dt: float) -> float:
        """Take note of the places of the cells that failed, and return the dt to try next."""
        stepper = self._stepper
        fresh = stepper.ranks.count(int((~self._faulty[faults]).sum()))
        self._faulty[faults] = True
        if fresh:
            self._mark_with_neighbours()
        if fresh and self._widenings < _WIDENINGS:
            self._widenings += 1
            return dt
        self._halvings += 1
        if self._halvings > _HALVINGS:
            message = describe(stepper, self._settings, stepper.flow.trial, faults)
            raise RunError(
                f"at t = {self._time:.6g} s, {cause}, even at first order and with a step of "
                f"{dt:.3g} s: {message}"
            )
        return dt / 2

    def _faulty_fluid(self) -> np.ndarray:
        """Return the faulty cells that hold fluid. A solid one fails with the one it mirrors."""
        places = _wet_places(self._stepper.flow)
        return places[self._faulty[places]]

    def _mark_with_neighbours(self) -> None:
        """Mark the faulty cells and their neighbours: a first-order flux needs both sides."""
        ghosts, blocks, marks = self._stepper.ghosts, self._stepper.flow.blocks, self.rough.ravel()
        marks[:] = self._faulty
        ghosts.fill(self.rough, PLAIN)
        places, up = blocks.places(), blocks.steps_up()
        marks[places] += sum(marks[places + step] for step in (-1, 1, -up, up))
        ghosts.fill(self.rough, PLAIN)


def _wet_places(flow: Flow) -> np.ndarray:
    places = flow.blocks.places()
    return places[np.broadcast_to(flow.wet, flow.blocks.inner_shape).ravel()]


def describe(stepper: Stepper, settings: Settings, state: np.ndarray, places: np.ndarray) -> str:
    """Describe the place and state of the first of these cells on any rank. All must ask."""
    text, flow = None, stepper.flow
    if (wet := np.isin(places, _wet_places(flow))).any():
        places = places[wet]
    if len(places):
        j, i = divmod(places[0], flow.blocks.shape[1])
        text = f"{flow.blocks.describe(places[0])} has {_state(flow, settings, state[:, j, i])}"
        if state is not flow.state:
            text += f"; before the step it had {_state(flow, settings, flow.state[:, j, i])}"
    others, text = stepper.ranks.count(len(places)) - 1, stepper.ranks.first_message(text)
    return f"{text}" + (f" ({others} more cells failed)" if others else "")


def _state(flow: Flow, settings: Settings, values: np.ndarray) -> str:
    partial = values[SPECIES : SPECIES + flow.layout.species]
    with np.errstate(all="ignore"):
        rho = partial.sum()
        Y = ", ".join(
            f"{n}: {m / rho:.6g}" for n, m in zip(settings.fluid.names, partial, strict=True)
        )
        given = f"p = {values[P]:.8g} Pa"
        if settings.numerics.scheme.conserves:
            given += f", e = {(values[flow.layout.energy] + partial @ flow.datum) / rho:.8g} J/kg"
    velocity = f"u = {values[U]:.6g} m/s, v = {values[V]:.6g} m/s"
    return f"rho = {rho:.8g} kg/m3, {given}, {velocity}, Y = {{{Y}}}"
