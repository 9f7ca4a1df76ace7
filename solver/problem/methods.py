"""The numerical methods by name. The case schema, the solver and the tests all read these tables.

A `routine` is a row routine in `solver/scheme`, as "module.function". It is imported and compiled
only for a run that uses it.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from vleflow.solver.problem.settings import Settings

# What the closure is given besides the mass fractions: (p, v), (e, v) or (p, h).
BY_PRESSURE, BY_ENERGY, BY_ENTHALPY = range(3)

# The weights b of the stages of the strong-stability-preserving Runge-Kutta methods.
SSP_RK2 = (1.0, 1 / 2)
SSP_RK3 = (1.0, 1 / 4, 2 / 3)


class Flux(NamedTuple):
    """A flux that `smears` diffuses a contact at the speed of sound, even at rest."""

    routine: str
    smears: bool


FLUXES = {
    "hllc": Flux("fluxes.hllc", smears=False),
    "central-upwind": Flux("fluxes.central_upwind", smears=True),
}


class Reconstruction(NamedTuple):
    """`reach` is the number of neighbours that it reads on each side of a cell."""

    routine: str
    order: int
    reach: int = 1
    stages: tuple[float, ...] = SSP_RK2
    overshoots: bool = False  # whether a face's value can pass the neighbour's


RECONSTRUCTIONS = {
    "first-order": Reconstruction("faces.profiles.flat", order=1),
    "minmod": Reconstruction("faces.profiles.minmod", order=2),
    "van-leer": Reconstruction("faces.profiles.van_leer", order=2),
    "mc": Reconstruction("faces.profiles.monotonised_central", order=2),
    "weno5": Reconstruction(
        "faces.profiles.weno5", order=5, reach=2, stages=SSP_RK3, overshoots=True
    ),
}


class EnergyScheme(NamedTuple):
    """Every scheme advances both p and the energy. They differ in which the closure is given."""

    query: int
    two_parameters: bool = False  # the frozen model is a perfect gas
    sharpens: bool = False  # unless the case says otherwise


ENERGY_SCHEMES = {
    "double-flux-conservative": EnergyScheme(BY_ENTHALPY, sharpens=True),
    "double-flux": EnergyScheme(BY_PRESSURE),
    "double-flux-gamma": EnergyScheme(BY_PRESSURE, two_parameters=True),
    "conservative": EnergyScheme(BY_ENERGY),
}

# Amounts per volume that move with the fluid and start at 0, and which runs carry each.
SCALARS: dict[str, Callable[["Settings"], bool]] = {}


class Source(NamedTuple):
    """A force or a heat per volume. A run has it if `parameters` gives any for its settings.

    Its row of parameters has room for so many more `per_cell`, to be filled before each step.
    """

    routine: str
    parameters: Callable[["Settings"], tuple[float, ...]]
    per_cell: int = 0


SOURCES = {
    "gravity": Source("sources.gravity", lambda settings: settings.gravity * any(settings.gravity)),
    "pipe": Source("sources.pipe_wall", lambda settings: (0.0,) * bool(settings.pipe), per_cell=2),
}
