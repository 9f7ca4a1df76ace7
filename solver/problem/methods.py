"""The numerical methods by name. The case schema, the solver and the tests read these tables.

A row names its code by a dotted path, which is imported and compiled only for a run that uses it.
"""

from typing import NamedTuple

_SCHEME = "vleflow.solver.scheme"
_PROFILES, _ENERGY = f"{_SCHEME}.faces.profiles", f"{_SCHEME}.energy"

# What the closure is given besides the mass fractions: (p, v), (e, v) or (p, h).
BY_PRESSURE, BY_ENERGY, BY_ENTHALPY = range(3)

# The weights b of the stages of the strong-stability-preserving Runge-Kutta methods.
SSP_RK2 = (1.0, 1 / 2)
SSP_RK3 = (1.0, 1 / 4, 2 / 3)


class Flux(NamedTuple):
    """A flux's row in the table. One that `smears` diffuses even a contact at rest, at speed c."""

    routine: str
    smears: bool


FLUXES = {
    "hllc": Flux(f"{_SCHEME}.fluxes.hllc", smears=False),
    "central-upwind": Flux(f"{_SCHEME}.fluxes.central_upwind", smears=True),
}


class Reconstruction(NamedTuple):
    """A reconstruction's row in the table. It reads `reach` neighbours on each side of a cell."""

    routine: str
    order: int
    reach: int = 1
    stages: tuple[float, ...] = SSP_RK2
    overshoots: bool = False  # whether a face's value can pass the neighbour's


RECONSTRUCTIONS = {
    "first-order": Reconstruction(f"{_PROFILES}.flat", order=1),
    "minmod": Reconstruction(f"{_PROFILES}.minmod", order=2),
    "van-leer": Reconstruction(f"{_PROFILES}.van_leer", order=2),
    "mc": Reconstruction(f"{_PROFILES}.monotonised_central", order=2),
    "weno5": Reconstruction(
        f"{_PROFILES}.weno5", order=5, reach=2, stages=SSP_RK3, overshoots=True
    ),
}


class EnergyScheme(NamedTuple):
    """`code` is a subclass of `scheme.energy.scheme.Scheme`. It asks the closure this `query`."""

    code: str
    query: int
    two_parameters: bool = False  # the frozen model is a perfect gas
    sharpens: bool = False  # unless the case says otherwise
    conserves: bool = True  # the domain's energy
    unmixes: bool = False  # a cell's density may differ from that of its equilibrium


_DOUBLE_FLUX = EnergyScheme(f"{_ENERGY}.double_flux.DoubleFlux", BY_PRESSURE, conserves=False)
ENERGY_SCHEMES = {
    "double-flux-conservative": EnergyScheme(
        f"{_ENERGY}.double_flux_conservative.DoubleFluxConservative",
        BY_ENTHALPY,
        sharpens=True,
        unmixes=True,
    ),
    "double-flux": _DOUBLE_FLUX,
    "double-flux-gamma": _DOUBLE_FLUX._replace(two_parameters=True),
    "conservative": EnergyScheme(f"{_ENERGY}.conservative.Conservative", BY_ENERGY),
}
