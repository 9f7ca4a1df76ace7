"""The fields of a snapshot. The writer, the XDMF description and the reader all use this table."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from vleflow.solver.scheme.flow import Flow


class Variable(NamedTuple):
    """`read` gives the interior of a closed flow."""

    units: str
    long_name: str
    read: Callable[["Flow"], np.ndarray]


def _closed(name: str) -> Callable[["Flow"], np.ndarray]:
    return lambda flow: getattr(flow.cells, name)[flow.blocks.interior]


FIELD_VARIABLES = {
    "rho": Variable("kg m-3", "density", lambda flow: flow.density()),
    "u": Variable("m s-1", "velocity along x", lambda flow: flow.velocity()[0]),
    "v": Variable("m s-1", "velocity along y", lambda flow: flow.velocity()[1]),
    "p": Variable("Pa", "pressure", lambda flow: flow.pressure()),
    "T": Variable("K", "temperature", _closed("T")),
    "e": Variable("J kg-1", "specific internal energy", lambda flow: flow.internal_energy()),
    "c": Variable("m s-1", "equilibrium sound speed", _closed("c")),
    "beta": Variable("1", "vapour mole fraction", _closed("beta")),
    "phases": Variable("1", "number of phases", _closed("phases")),
    "liquid_volume_fraction": Variable(
        "1", "liquid volume fraction", _closed("liquid_volume_fraction")
    ),
    "Y": Variable("1", "mass fraction", lambda flow: flow.mass_fractions()),
    "unmixed": Variable(
        "1", "equilibrium density over the cell's, less 1", lambda flow: flow.unmixed()
    ),
}

# The units and long names of all the datasets that grow with each snapshot.
VARIABLES = {name: variable[:2] for name, variable in FIELD_VARIABLES.items()} | {
    "time": ("s", "time")
}
