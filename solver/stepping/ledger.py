"""The run's accounts: what the domain holds, and what has come and gone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.mesh.layout import FIXED_ROWS, ROW, WORK, U, V
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.parts import SIDES, Array
from vleflow.solver.scheme.freeze import LIQUID, MASSES, PRESSURE_VOLUME, RATE, TOTAL_ENERGY
from vleflow.solver.stepping.stepper import Stepper

# The rows of the accounts, and the first three those of a rank's entry. Their columns are those of
# `freeze`'s sums, but for the mass flows, which go by side.
_HELD, _LEFT, _MASS_FLOWS, _INITIAL, _ROUNDING = range(5)


class Ledger:
    """Joins the sums of all ranks after each step, so all must make the same calls."""

    def __init__(self, datum: Array, ranks: Ranks) -> None:
        self._datum, self._ranks = datum, ranks
        self._masses = slice(MASSES, MASSES + len(datum))
        self._accounts = np.zeros((_ROUNDING + 1, MASSES + 2 * len(datum)))
        self._entry, self._kernels = self._accounts[:_INITIAL].copy(), Shortcuts()
        self._held, self._left, _, self._initial, self._rounding = self._accounts
        self.mass_flows = self._accounts[_MASS_FLOWS, : len(SIDES)]  # kg/s, along the axes
        self.liquid_masses = self._held[self._masses.stop :]  # kg, by species

    def open(self, stepper: Stepper) -> None:
        """Start from the frozen state. Its mass flows are what the cells at each side carry."""
        self.enter(stepper, 0.0)
        self._initial[:] = self._held
        faces, flow = stepper.ghosts.faces, stepper.flow
        state = flow.state.reshape(len(flow.state), -1)
        rho = flow.partial_densities(state)[:, faces["cell"]].sum(axis=0)
        speed = state[np.where(faces["side"] < 2, U, V), faces["cell"]]
        area = faces["area"] * faces["open_share"] * (faces["opening"] > 0)
        own = np.bincount(faces["side"], rho * speed * area, len(SIDES))
        self.mass_flows[:] = self._ranks.stack(own.astype(float)).sum(axis=0)

    def enter(self, stepper: Stepper, dt: float) -> None:
        """Take the frozen state's sums, and what passed in the step of `dt` that led to it."""
        flow, faces, call = stepper.flow, stepper.ghosts.faces, self._kernels.call
        given = float(flow.bodies.given()) if flow.bodies else 0.0
        call(_make_entry, flow.sums, faces, flow.edges, flow.supplied, given, self._entry)
        call(_book, self._ranks.stack(self._entry), float(dt), self._accounts)

    def rate(self) -> float:
        """1 / dt at a CFL number of 1, for the cells."""
        return float(self._held[RATE])

    def totals(self) -> dict[str, Any]:
        """The domain's `mass` by species and `liquid_mass`, in kg, and its `energy` in J.

        A plane domain is 1 m deep, and an axisymmetric one goes all the way round.
        """
        return {**self._amounts(self._held), "liquid_mass": float(self._held[LIQUID])}

    def crossed(self) -> dict[str, Any]:
        """The `mass` by species and the `energy`, with heat and work, that have come in so far."""
        return self._amounts(-self._left)

    def balance(self) -> dict[str, float]:
        """The change of each total, less what crossed the boundaries or came from a source.

        Mass and the worst species are relative to the initial mass, and energy to the initial
        integral of p dV. The energy of the mass that rounding has lost is left out, since that
        depends on the datum.
        """
        held, masses = self._held, self._masses
        error = held - self._initial + self._left
        mass, lost = self._initial[masses].sum(), error[masses].sum()
        energy = error[TOTAL_ENERGY] - lost * held[TOTAL_ENERGY] / held[masses].sum()
        return {
            "mass": float(abs(lost) / mass),
            "species": float(np.abs(error[masses]).max() / mass),
            "energy": float(abs(energy) / self._initial[PRESSURE_VOLUME]),
        }

    def stored(self) -> dict[str, Array]:
        """Views of what a checkpoint keeps."""
        return {
            "initial_sums": self._initial,
            "left": self._left,
            "rounding": self._rounding,
            "mass_flows": self.mass_flows,
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from what was `stored`."""
        for name, array in self.stored().items():
            array[:] = saved[name]

    def _amounts(self, sums: Array) -> dict[str, Any]:
        masses = sums[self._masses].copy()
        return {"mass": masses, "energy": float(sums[TOTAL_ENERGY] + masses @ self._datum)}


@kernel
def _make_entry(
    sums: Array, faces: np.ndarray, edges: Array, supplied: Array, given: float, entry: Array
) -> None:
    """A rank's sums, what the step took out less what was `given`, and the mass past each side."""
    columns = sums.shape[1]
    species = (columns - MASSES) // 2
    for k in range(columns):
        held = 0.0
        for j in range(len(sums)):
            held = max(held, sums[j, k]) if k == RATE else held + sums[j, k]
        entry[_HELD, k], entry[_LEFT, k], entry[_MASS_FLOWS, k] = held, 0.0, 0.0
    for n in range(len(faces)):
        face = faces[n]
        outward = face.area if face.outward > 0 else -face.area
        for kind in range(len(edges) if face.area > 0.0 else 0):
            flux = edges[kind, face.edge]
            for k in range(species):
                entry[_LEFT, MASSES + k] += outward * flux[FIXED_ROWS + k]
                entry[_MASS_FLOWS, face.side] += face.area * flux[FIXED_ROWS + k]
            entry[_LEFT, TOTAL_ENERGY] += outward * (flux[FIXED_ROWS + species] + flux[WORK // ROW])
    for energy in supplied:
        given += energy
    entry[_LEFT, TOTAL_ENERGY] -= given


@kernel
def _book(entries: Array, dt: float, accounts: Array) -> None:
    """Join the ranks' entries. With dt = 0 there was no step, and nothing has passed."""
    for k in range(accounts.shape[1]):
        held = left = passed = 0.0
        for rank in range(len(entries)):
            own = entries[rank, _HELD, k]
            held = max(held, own) if k == RATE else held + own
            left += entries[rank, _LEFT, k]
            passed += entries[rank, _MASS_FLOWS, k]
        accounts[_HELD, k] = held
        if dt > 0.0:
            accounts[_MASS_FLOWS, k] = passed / dt
            # Kahan's sum: like terms would round alike, step after step.
            left -= accounts[_ROUNDING, k]
            total = accounts[_LEFT, k] + left
            accounts[_ROUNDING, k] = (total - accounts[_LEFT, k]) - left
            accounts[_LEFT, k] = total
