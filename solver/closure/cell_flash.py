"""The flash of one cell, as a function from a key to the closure's planes.

A key is the mass fractions but the last, then the given p or e, then the specific volume.
"""

from typing import TYPE_CHECKING, NamedTuple

import numba
import numpy as np

from vleflow._jit.decorators import Record, callback, device, routines
from vleflow._jit.intrinsics import call_address
from vleflow.solver.closure import cells as planes
from vleflow.solver.closure.cells import BASIC_PLANES, PARTIAL_ENTHALPY, density
from vleflow.thermo.equations.labels import molar_mass
from vleflow.thermo.equations.sensitivity import differentiate, partial_molar, pressure_rise
from vleflow.thermo.equations.split import unpack_seed
from vleflow.thermo.equations.system import specify
from vleflow.thermo.equations.workspace import (
    ENERGY,
    PRESSURE,
    VOLUME,
    WORKSPACE,
    Workspace,
    set_feed,
)
from vleflow.thermo.flash.flash import flash
from vleflow.thermo.models.contract import Model

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition


class Flasher(NamedTuple):
    """What one thread's kernels need for flashes."""

    workspace: np.ndarray
    given: int  # the kind of the specification: PRESSURE or ENERGY
    transport: int  # the address of `details_transport.find_transport`, or 0
    transport_data: int


FLASHER = Flasher(np.zeros(0, WORKSPACE), 0, 0, 0)  # an example, for its type
_routine = routines(
    ws=WORKSPACE, flasher=FLASHER, **dict.fromkeys(("key", "seed", "out"), np.zeros(1))
)


class FlasherPool:
    """A `Flasher` for each thread, and the memory that it points to."""

    def __init__(
        self, definition: "FluidDefinition", model: Model, given_energy: bool, transport: bool
    ) -> None:
        self._definition, self._model, self._transport = definition, model, transport
        self._given = ENERGY if given_energy else PRESSURE
        self._flashers: dict[int, tuple[Flasher, object]] = {}

    def __getitem__(self, thread: int) -> Flasher:
        if thread not in self._flashers:
            workspace, record, addresses = Workspace(self._definition, self._model), None, (0, 0)
            if self._transport:
                from vleflow.thermo.transport.mixture import pack
                from vleflow.thermo.transport.of_equilibrium import find_transport

                record = pack(self._definition)
                signature = numba.boolean(*map(numba.from_dtype, (WORKSPACE, record.dtype)))
                addresses = callback(find_transport, signature), record.ctypes.data
            flasher = Flasher(workspace.array, self._given, *addresses)
            self._flashers[thread] = flasher, (workspace, record)
        return self._flashers[thread][0]


@device
def make_key(
    partial: np.ndarray, given: np.ndarray, j: int, i: int, key: np.ndarray, n: int
) -> bool:
    """A cell's key, of n numbers. False if no fluid has such partial densities."""
    v = 1.0 / density(partial, j, i, n - 1)
    for s in range(n - 2):
        key[s] = max(partial[s, j, i], 0.0) * v
    key[n - 2], key[n - 1] = given[j, i], v
    return v > 0.0 and abs(given[j, i]) < np.inf


@_routine
def specify_key(ws: Record, given: int, key: np.ndarray) -> None:
    """Make a key the feed and the specifications."""
    last, rest, moles = ws.species - 1, 1.0, 0.0
    for s in range(ws.species):
        Y = key[s] if s < last else rest if rest > planes.LAST_DIGITS else 0.0
        rest -= Y
        ws.z[s] = Y / ws.molar_mass[s]
        moles += ws.z[s]
    for s in range(ws.species):
        ws.z[s] /= moles
    set_feed(ws)
    specify(ws, given, key[last] * (ws.M if given == ENERGY else 1.0), VOLUME, key[last + 1] * ws.M)


@device
def flash_key(ws: Record, given: int, key: np.ndarray, seed: np.ndarray) -> int:
    """Flash from a seed, which may be empty. Returns the flash's outcome."""
    specify_key(ws, given, key)
    return flash(ws, unpack_seed(ws, seed))


@device
def phases_at(given: int) -> int:
    """The output that holds the number of phases: the given quantity's, which needs none."""
    return planes.ENERGY if given == ENERGY else planes.PRESSURE


@_routine
def write_outputs(flasher: Flasher, differentiated: bool, out: np.ndarray) -> bool:
    """The planes' values for the state in the workspace, which is measured and labelled."""
    ws = flasher.workspace[0]
    split, n = ws.split, ws.species
    if len(out) > BASIC_PLANES and not (differentiated or differentiate(ws, flasher.given)):
        return False
    moles = vapor = liquid_mass = liquid_volume = 0.0
    for k in range(split.count):
        amount = split.beta[k] * ws.phase[k].S
        moles += amount
        if ws.has_vapor and k == ws.order[0]:
            vapor = amount
        else:
            liquid_mass += amount * molar_mass(ws, ws.phase[k])
            liquid_volume += amount * ws.phase[k].v
    out[planes.TEMPERATURE], out[planes.PRESSURE], out[planes.ENERGY] = (
        split.T,
        split.p,
        ws.E / ws.M,
    )
    out[planes.SOUND_SPEED], out[planes.GRUENEISEN] = ws.properties.c, ws.properties.G
    out[planes.BETA] = vapor / moles
    out[planes.LIQUID_MASS] = liquid_mass / ws.M if ws.has_vapor else 1.0
    out[planes.LIQUID_VOLUME] = liquid_volume / ws.V if ws.has_vapor else 1.0
    out[phases_at(flasher.given)] = split.count
    if len(out) > BASIC_PLANES:
        out[planes.CV] = ws.properties.cv / ws.M
        for s in range(n):
            h = partial_molar(ws, s)[1]
            # This is rho c^2 times the partial volume, in a form that holds where p fixes T too.
            swelling = ws.V * pressure_rise(ws, s) + ws.properties.G * h
            out[PARTIAL_ENTHALPY + s] = h / ws.molar_mass[s]
            out[PARTIAL_ENTHALPY + n + s] = swelling / ws.molar_mass[s]
    if flasher.transport:
        call_address(flasher.transport, (ws, flasher.transport_data))
        at = PARTIAL_ENTHALPY + 2 * n
        out[at], out[at + 1] = ws.transport.viscosity, ws.transport.conductivity
        for s in range(n):
            out[at + 2 + s] = ws.transport.diffusivity[s]
    return True


@device
def store(cells: planes.Cells, out: np.ndarray, q: int, given: float, j: int, i: int) -> None:
    """Put a cell's q outputs in their planes."""
    at = planes.ENERGY if cells.given_energy else planes.PRESSURE
    for k in range(q):
        cells.values[k, j, i] = out[k]
    cells.phases[j, i], cells.values[at, j, i] = out[at], given
    # A linear estimate may overshoot the range of a fraction, by less than its tolerance.
    for k in range(planes.BETA, planes.LIQUID_VOLUME + 1):
        cells.values[k, j, i] = min(max(out[k], 0.0), 1.0)
