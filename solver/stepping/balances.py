"""The balances of mass, energy and scalars: what the domain holds, and what came and went."""

from collections.abc import Mapping
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.shortcuts import Shortcuts
from vleflow._jit.tape.operations import aside, read, read_all
from vleflow.solver.mesh.layout import FIXED_ROWS, ROW, WORK, U, V
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.mesh.register import Register
from vleflow.solver.physics.model import Scalar
from vleflow.solver.problem.parts import SIDES, Array
from vleflow.solver.scheme.freeze import (
    LIQUID,
    MASSES,
    PRESSURE_VOLUME,
    RATE,
    TOTAL_ENERGY,
    sum_count,
)
from vleflow.solver.stepping.stepper import Stepper

# The rows of the accounts. A rank's entry has the first three. The columns are those of `freeze`'s
# sums, except that the mass flows go by side.
_HELD, _LEFT, _MASS_FLOWS, _INITIAL, _ROUNDING = range(5)


class Balances:
    """Keeps the balances. It joins all ranks' sums after each step, so all make the same calls."""

    def __init__(
        self, datum: Array, scalars: Mapping[str, Scalar], ranks: Ranks, register: Register
    ) -> None:
        self._datum, self._ranks = datum, ranks
        self._masses = slice(MASSES, MASSES + len(datum))
        self._scalars = {
            name: sum_count(len(datum), k)
            for k, (name, each) in enumerate(scalars.items())
            if each.is_reported
        }
        energies = (self._scalars[name] for name, each in scalars.items() if each.is_energy)
        self._energies = [TOTAL_ENERGY, *energies]
        self._accounts = np.zeros((_ROUNDING + 1, sum_count(len(datum), len(scalars))))
        self._entry, self._kernels = self._accounts[:_INITIAL].copy(), Shortcuts()
        self._held = self._accounts[_HELD]
        self._left = register.keep_numbers("left", self._accounts[_LEFT])
        self._initial = register.keep_numbers("initial_sums", self._accounts[_INITIAL])
        register.keep_numbers("rounding", self._accounts[_ROUNDING])
        mass_flows = self._accounts[_MASS_FLOWS, : len(SIDES)]  # kg/s, along the axes
        self.mass_flows = register.keep_numbers("mass_flows", mass_flows)
        self.liquid_masses = self._held[self._masses.stop :][: len(datum)]  # kg, by species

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
        given = aside(stepper.bodies.given) if stepper.bodies else 0.0
        passed = (faces, flow.borders, flow.supplied, given)
        call(_make_entry, len(self._datum), flow.sums, *passed, self._entry)
        call(_book, self._ranks.stack(self._entry), dt, self._accounts)

    def rate(self) -> Any:
        """Return the cells' 1 / dt at a CFL number of 1."""
        return read(self._held, RATE)

    def totals(self) -> dict[str, Any]:
        """Return the domain's `mass` by species and `liquid_mass` in kg, and `energy` in J.

        A plane domain is 1 m deep, and an axisymmetric one goes all the way round.
        """
        *masses, energy, liquid = self.amounts()
        return {"mass": np.array(masses), "energy": energy, "liquid_mass": liquid}

    def amounts(self) -> list[float]:
        """List the `totals`."""
        held = read_all(self._held)
        return [*held[self._masses], self._energy(held), held[LIQUID]]

    def scalars(self) -> dict[str, float]:
        """Return the integral of rho times each of the models' scalars."""
        return {name: read(self._held, k) for name, k in self._scalars.items()}

    def crossed(self) -> dict[str, Any]:
        """Return the `mass`, `energy` and scalars that boundaries and sources have given."""
        scalars = {name: float(-self._left[k]) for name, k in self._scalars.items()}
        given = -self._left
        return {"mass": given[self._masses], "energy": self._energy(given.tolist())} | scalars

    def balance(self) -> dict[str, float]:
        """Return each total's change, less what crossed the boundaries or came from a source.

        Mass and the worst species are relative to the initial mass, energy to the initial integral
        of p dV, and a scalar to the largest term of its account. The energy of the mass that
        rounding has lost is left out, since that depends on the datum.
        """
        held, masses = self._held, self._masses
        error = held - self._initial + self._left
        mass, lost = self._initial[masses].sum(), error[masses].sum()
        energy = error[self._energies].sum() - lost * held[TOTAL_ENERGY] / held[masses].sum()
        sizes = np.abs([held, self._initial, self._left]).max(axis=0, initial=np.finfo(float).tiny)
        return {
            "mass": float(abs(lost) / mass),
            "species": float(np.abs(error[masses]).max() / mass),
            "energy": float(abs(energy) / self._initial[PRESSURE_VOLUME]),
            **{name: float(abs(error[k]) / sizes[k]) for name, k in self._scalars.items()},
        }

    def _energy(self, sums: list[float]) -> float:
        terms = [sums[k] for k in self._energies]
        terms += map(mul, sums[self._masses], self._datum.tolist())
        return reduce(add, terms)  # `sum` would round plain floats otherwise than a tape's


@device
def _add_amounts(species: int, scale: float, rows: Array, left: Array) -> None:
    """Add the species and the scalars among the `rows` of a flux to the columns of an account."""
    for k in range(species):
        left[MASSES + k] += scale * rows[FIXED_ROWS + k]
    for k in range(len(rows) - FIXED_ROWS - species - 1):
        left[MASSES + 2 * species + k] += scale * rows[FIXED_ROWS + species + 1 + k]


@kernel
def _make_entry(
    species: int, sums: Array, faces: np.ndarray, borders: Array, supplied: Array, given: float,
    entry: Array,
) -> None:  # fmt: skip
    """Write a rank's sums, what left it in the step, and the mass that passed each side."""
    held = entry[_HELD]
    for k in range(len(held)):
        held[k] = entry[_LEFT, k] = entry[_MASS_FLOWS, k] = 0.0
    for j in range(len(sums)):
        for k in range(len(held)):
            held[k] = max(held[k], sums[j, k]) if k == RATE else held[k] + sums[j, k]
    for n in range(len(faces)):
        face = faces[n]
        if face.area == 0.0:
            continue
        outward = face.area if face.outward > 0 else -face.area
        for kind in range(len(borders)):
            flux = borders[kind, face.border]
            _add_amounts(species, outward, flux, entry[_LEFT])
            for k in range(species):
                entry[_MASS_FLOWS, face.side] += face.area * flux[FIXED_ROWS + k]
            entry[_LEFT, TOTAL_ENERGY] += outward * (flux[FIXED_ROWS + species] + flux[WORK // ROW])
    for n in range(len(supplied)):
        _add_amounts(species, -1.0, supplied[n], entry[_LEFT])
        given += supplied[n, WORK // ROW]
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
