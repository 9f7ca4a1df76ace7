"""The wall of a duct: its friction and its heat, on the mixture as one fluid.

Darcy's friction factor is Churchill's, which spans laminar, transitional and rough turbulent flow.
The Nusselt number is Gnielinski's with that factor, whatever factor the case gives for the braking,
and at least the laminar 3.66. Both hold for developed flow.
Where natural convection on Earth passes more heat, as in a vessel, it is 0.13 Ra^(1/3).
"""

import math
from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.closure.cells import Cells
from vleflow.solver.mesh.blocks import Blocks
from vleflow.solver.mesh.grid import MEAN_AREA
from vleflow.solver.mesh.layout import SPECIES, Layout, U
from vleflow.solver.problem.parts import Array, ConstantTransport
from vleflow.solver.problem.settings import Settings

_LAMINAR_NUSSELT, _TURBULENT = 3.66, 2300.0
_BUOYANT, _GRAVITY = 0.13, 9.81
_CREEPING = 100.0  # a Reynolds number below which Churchill's formula is 64 / Re to rounding
# The heat transfer takes a cp of at most so many cv. A boiling fluid's cp has no bound, and says
# nothing of the film at the wall. One phase comes near its limit only at its critical point.
_MOST_CP_BOILING, _MOST_CP = 3.0, 100.0


class _Laws(NamedTuple):
    """The settings' numbers. NaN leaves a coefficient to its correlation."""

    roughness: float
    friction_factor: float
    heat_transfer: float
    heat_flux: float
    passes_heat: bool


class PipeWall:
    """Fills `parameters` for the source `pipe_wall`. `T` is the wall's, as (1, cells)."""

    def __init__(
        self, settings: Settings, blocks: Blocks, layout: Layout, cells: Cells, parameters: Array
    ) -> None:
        assert settings.pipe is not None
        self._pipe = pipe = settings.pipe
        self._layout, self._cells, self._parameters = layout, cells, parameters
        self._diameter = np.sqrt(4 / np.pi * blocks.metrics(MEAN_AREA)[0].ravel())
        self._places = blocks.places()
        self.T = np.full((1, blocks.cells), np.nan if pipe.T is None else pipe.T)
        factor, transfer = (
            np.nan if x is None else x for x in (pipe.friction_factor, pipe.heat_transfer)
        )
        self._laws = _Laws(pipe.roughness, factor, transfer, pipe.heat_flux, pipe.passes_heat)
        self._viscosity = self._conductivity = np.zeros(blocks.shape)
        self._kernels = Shortcuts()
        if isinstance(given := settings.transport, ConstantTransport):
            self._viscosity = np.full(blocks.shape, given.viscosity)
            self._conductivity = np.full(blocks.shape, given.conductivity)
        elif pipe.needs_transport:
            self._viscosity, self._conductivity = cells.viscosity, cells.conductivity
        # J/K per volume of the duct. A wall without it keeps its temperature.
        self._capacity = np.full(blocks.cells, np.inf)
        if pipe.thickness is not None:
            ring = (1 + 2 * pipe.thickness / self._diameter) ** 2 - 1
            self._capacity = ring * pipe.density * pipe.cp

    def start_at_fluids_temperature(self) -> None:
        """Where the case gives the wall none."""
        np.copyto(self.T, self._cells.T[:, self._places], where=np.isnan(self.T))

    def prepare(self, state: Array) -> float:
        """Set the coming step's braking and heat. Returns the fastest of their rates, in 1/s."""
        cells, wall = self._cells, (self._places, self._diameter, self.T[0], self._capacity)
        fluid = (cells.T, cells.phases, cells.cv, cells.c, cells.G)
        transport = (self._viscosity, self._conductivity)
        data = (self._layout, self._laws, *wall, state, *fluid, *transport, self._parameters)
        return self._kernels.call(_exchange, *data)

    def advance(self, dt: float) -> None:
        """Take from the wall the heat that it gave in a step, and add that from outside."""
        pipe, count = self._pipe, len(self._places)
        if pipe.thickness is not None:
            given = self._parameters[1 : 2 * count : 2] - 4 * pipe.heat_flux / self._diameter
            self.T -= dt * given / self._capacity
            if pipe.outside_T is not None:
                surface = 4 * (self._diameter + 2 * pipe.thickness) / self._diameter**2
                rate = pipe.outside_heat_transfer * surface / self._capacity
                self.T -= np.expm1(-dt * rate) * (pipe.outside_T - self.T)


@device
def _churchill(reynolds: float, relative_roughness: float) -> float:
    turbulent = (-2.457 * math.log((7.0 / reynolds) ** 0.9 + 0.27 * relative_roughness)) ** 16
    transition = (37530.0 / reynolds) ** 16
    return 8.0 * ((8.0 / reynolds) ** 12 + (turbulent + transition) ** -1.5) ** (1 / 12)


@device
def _nusselt(reynolds: float, prandtl: float, relative_roughness: float) -> float:
    if reynolds < _TURBULENT:
        return _LAMINAR_NUSSELT
    eighth = _churchill(reynolds, relative_roughness) / 8.0
    film = 1.0 + 12.7 * math.sqrt(eighth) * (prandtl ** (2 / 3) - 1.0)
    return max(eighth * (reynolds - 1000.0) * prandtl / max(film, 0.1), _LAMINAR_NUSSELT)


@kernel
def _exchange(
    layout: Layout, laws: _Laws, places: np.ndarray, diameter: Array, wall_T: Array,
    capacity: Array, state: Array, T: Array, phases: Array, cv: Array, c: Array, G: Array,
    viscosity: Array, conductivity: Array, out: Array,
) -> float:  # fmt: skip
    fastest = 0.0
    for n in range(len(places)):
        i, D, rho = places[n], diameter[n], 0.0
        for k in range(layout.species):
            rho += state[SPECIES + k, 0, i]
        speed, mu = abs(state[U, 0, i]), viscosity[0, i]
        reynolds, friction = rho * speed * D / mu, laws.friction_factor
        if math.isnan(friction):
            friction = _churchill(max(reynolds, _CREEPING), laws.roughness / D)
            speed = max(speed, _CREEPING * mu / (rho * D))
        out[2 * n], transfer = 0.5 * friction * speed / D, laws.heat_transfer
        if laws.passes_heat and math.isnan(transfer):
            cv_over_cp = 1.0 - (G[0, i] / c[0, i]) ** 2 * cv[0, i] * T[0, i]
            most = _MOST_CP if phases[0, i] == 1.0 else _MOST_CP_BOILING
            cp, k = cv[0, i] / max(cv_over_cp, 1.0 / most), conductivity[0, i]
            swelling = abs(G[0, i] * cp / c[0, i] ** 2 * (wall_T[n] - T[0, i]))
            rayleigh = _GRAVITY * swelling * D**3 * rho**2 * cp / (mu * k)
            forced = _nusselt(reynolds, mu * cp / k, laws.roughness / D)
            transfer = max(forced, _BUOYANT * rayleigh ** (1 / 3)) * k / D
        conductance = 4.0 * transfer / D if laws.passes_heat else 0.0
        out[2 * n + 1] = conductance * (wall_T[n] - T[0, i]) + 4.0 * laws.heat_flux / D
        fastest = max(
            fastest, 2.0 * out[2 * n], conductance * (1.0 / (rho * cv[0, i]) + 1.0 / capacity[n])
        )
    return fastest
