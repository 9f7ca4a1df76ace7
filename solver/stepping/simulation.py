"""A flow that advances in time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vleflow._errors import RunError
from vleflow.solver.mesh.layout import (
    GRUENEISEN_TREND,
    SPECIES,
    STIFFNESS_TREND,
    TEMPERATURE_TREND,
    P,
    U,
    V,
)
from vleflow.solver.problem.settings import Settings
from vleflow.solver.scheme.freeze import ENERGY, LIQUID, MASSES, PRESSURE_VOLUME, RATE
from vleflow.solver.stepping.flow import Flow
from vleflow.solver.stepping.repair import Repair, describe

PROBE_QUANTITIES = ("rho", "u", "v", "p", "T", "beta")

_UNPHYSICAL = "a density or the pressure turns negative or not finite"
_UNCLOSED = "the fluid has no state for a cell"


class Simulation:
    """The painted and closed initial state of `settings`, and the steps from it.

    With an MPI communicator each rank holds the `block` (rows, columns) of the grid, and all must
    make the same calls. `x`, `y` and their faces are those of the whole grid.
    """

    def __init__(self, settings: Settings, comm: Any = None) -> None:
        self.settings = settings
        self._flow = flow = Flow(settings, comm)
        self.closure = flow.closure
        block = flow.block
        self.x, self.y, self.x_faces, self.y_faces = block.x, block.y, block.x_faces, block.y_faces
        self.block = (block.rows, block.columns)
        self.time, self.steps, self.repairs = 0.0, 0, 0
        self._last_dt = np.inf
        self._left = np.zeros(MASSES + flow.layout.species)  # through the boundaries, so far
        self._locate_probes()
        self._close_and_freeze()
        self._initial = self._sums

    def step(self, until: float) -> None:
        """Take one step towards the time `until`, and land on it exactly once it is in reach."""
        if not until > self.time:
            raise ValueError(f"cannot step from t = {self.time!r} s to {until!r} s")
        flow, repair, dt = self._flow, None, self._stable_step(until)
        while True:
            # Parameters frozen at the step's start would leave a real fluid first order in time.
            lead = min(0.5 * dt / self._last_dt, 1.0)
            faults, cause = flow.advance(dt, lead, repair.rough if repair else None), _UNPHYSICAL
            if faults is None:
                left = flow.crossings()
                faults, cause = flow.close_trial(), _UNCLOSED
                if faults is None:
                    break
                flow.reject()
            repair = repair or Repair(flow, self.settings, self.time)
            dt = repair.next_try(faults, cause, dt)
        flow.accept()
        self._share(flow.freeze(trends=True), left)
        self.time = until if dt == until - self.time else self.time + dt
        self.steps += 1
        self.repairs += repair.cells() if repair else 0
        self._last_dt = dt

    def fields(self, borrow: bool = False) -> dict[str, np.ndarray]:
        """This rank's cells, as arrays (y, x) in SI units; Y is (species, y, x).

        All but rho and Y are views, which the next step overwrites. With `borrow` those two are
        as well, and take no memory.
        """
        flow, closure, inside = self._flow, self.closure, self._flow.block.interior
        state = flow.state[inside]
        partial = flow.partial_densities(state)
        spare = flow.spare_planes()[inside]
        rho = partial.sum(axis=0, out=spare[P] if borrow else None)
        closed = ("T", "e", "c", "beta", "phases", "liquid_volume_fraction")
        return {
            "rho": rho,
            "u": state[U],
            "v": state[V],
            "p": state[P],
            **{name: getattr(closure, name)[inside] for name in closed},
            "Y": np.divide(partial, rho, out=flow.partial_densities(spare) if borrow else None),
        }

    def totals(self) -> dict[str, Any]:
        """The domain's `mass` by species and `liquid_mass`, in kg, and its `energy` in J.

        A plane domain is 1 m deep, and an axisymmetric one goes all the way round.
        """
        return {**self._amounts(self._sums), "liquid_mass": float(self._sums[LIQUID])}

    def crossed(self) -> dict[str, Any]:
        """The `mass` by species and the `energy`, heat included, that have come in so far."""
        return self._amounts(-self._left)

    def balance(self) -> dict[str, float]:
        """The change of each total, less what crossed the boundaries.

        Mass and the worst species are relative to the initial mass, and energy to the initial
        integral of p dV.
        """
        error = self._sums - self._initial + self._left
        mass = self._initial[MASSES:].sum()
        return {
            "mass": float(abs(error[MASSES:].sum()) / mass),
            "species": float(np.abs(error[MASSES:]).max() / mass),
            "energy": float(abs(error[ENERGY]) / self._initial[PRESSURE_VOLUME]),
        }

    def probes(self) -> np.ndarray:
        """The `PROBE_QUANTITIES` in each probe's cell, as (probe, quantity)."""
        values = np.zeros((len(self._own_probes), len(PROBE_QUANTITIES)))
        if not len(values):
            return values
        flow, (j, i) = self._flow, self._probe_cells
        cells = flow.state[:, j, i]
        rho = flow.partial_densities(cells).sum(axis=0)
        columns = (rho, cells[U], cells[V], cells[P], self.closure.T[j, i], self.closure.beta[j, i])
        values[self._own_probes] = np.transpose(columns)
        return flow.ranks.stack(values).sum(axis=0)

    def checkpoint(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Views of this rank's cells, and the numbers that all ranks share."""
        scalars = {
            "time": self.time,
            "steps": self.steps,
            "repairs": self.repairs,
            "last_dt": self._last_dt,
            "initial_sums": self._initial,
            "left": self._left,
        }
        return self._stored_cells(), {name: np.array(value) for name, value in scalars.items()}

    def restore(self, cells: Mapping[str, Any], scalars: Mapping[str, Any]) -> None:
        """Go back to a `checkpoint`. Restore the closure first, to go on with the same bits."""
        for name, array in self._stored_cells().items():
            array[...] = cells[name]
        self.time, self._last_dt = float(scalars["time"]), float(scalars["last_dt"])
        self.steps, self.repairs = int(scalars["steps"]), int(scalars["repairs"])
        self._initial, self._left = np.array(scalars["initial_sums"]), np.array(scalars["left"])
        self._close_and_freeze()

    def _stored_cells(self) -> dict[str, np.ndarray]:
        flow = self._flow
        cells = {
            "p": flow.state[P],
            "u": flow.state[U],
            "v": flow.state[V],
            "partial_density": flow.partial_densities(flow.state),
            "grueneisen_trend": flow.frozen[GRUENEISEN_TREND],
            "stiffness_trend": flow.frozen[STIFFNESS_TREND],
        }
        if flow.layout.carried > flow.layout.species:
            cells["sensible_energy"] = flow.state[SPECIES + flow.layout.species]
        if flow.transport is not None:
            cells["temperature_trend"] = flow.transport.medium[TEMPERATURE_TREND]
        return {name: array[flow.block.interior] for name, array in cells.items()}

    def _stable_step(self, until: float) -> float:
        dt, remaining = self.settings.numerics.cfl / float(self._sums[RATE]), until - self.time
        if not self.time + dt > self.time:
            raise RunError(f"at t = {self.time:.6g} s, the stable time step has shrunk to {dt:g} s")
        # Two equal steps before an output time, and no sliver.
        return remaining if remaining <= dt else min(dt, remaining / 2)

    def _close_and_freeze(self) -> None:
        flow = self._flow
        failed = flow.close(flow.state)
        if flow.ranks.count(len(failed)):
            message = describe(flow, self.settings, flow.state, failed)
            raise RunError(f"at t = {self.time:.6g} s, {_UNCLOSED}: {message}")
        self._share(flow.freeze(trends=False), np.zeros_like(self._left))

    def _share(self, sums: np.ndarray, left: np.ndarray) -> None:
        """Join the ranks' sums, and what has just left through their boundaries."""
        ranks = self._flow.ranks.stack(np.array((sums, left)))
        self._sums, left = ranks.sum(axis=0)
        self._sums[RATE] = ranks[:, 0, RATE].max()
        self._left = self._left + left

    def _amounts(self, sums: np.ndarray) -> dict[str, Any]:
        masses = sums[MASSES:].copy()
        return {"mass": masses, "energy": float(sums[ENERGY] + masses @ self._flow.datum)}

    def _locate_probes(self) -> None:
        block, probes = self._flow.block, self.settings.probes
        j = np.searchsorted(block.y_faces[1:-1], [probe.y for probe in probes], "right")
        i = np.searchsorted(block.x_faces[1:-1], [probe.x for probe in probes], "right")
        j, i = j - block.rows.start, i - block.columns.start
        self._own_probes = own = (j >= 0) & (j < block.ny) & (i >= 0) & (i < block.nx)
        self._probe_cells = (j[own] + block.ghosts[0], i[own] + block.ghosts[1])
