"""Settings that cannot hold together are refused by name, before anything runs."""

import pytest

from vleflow._errors import InputError
from vleflow.solver.problem.parts import (
    Axis,
    Boundaries,
    Boundary,
    Box,
    ConstantTransport,
    FlowState,
    GridSettings,
    Probe,
    Region,
    Shock,
    Stretch,
)
from vleflow.solver.problem.settings import Settings
from vleflow.thermo.parameters.definition import define_fluid

UNIT = Axis(0.0, 1.0, 8)
GAS = FlowState({"p": 1e5, "T": 300.0}, (1.0,))
ROUND = GridSettings(UNIT, UNIT, "axisymmetric")
JET = Boundary("inflow", state=GAS, span=(2.0, 3.0))
UPWARDS = FlowState(GAS.pair, (1.0,), shock=Shock(mach=2.0, direction="+y"))


def side(name, *arguments, **values):
    return {"boundaries": Boundaries(**{name: Boundary(*arguments, **values)})}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (side("top", "periodic"), "boundaries.top: is periodic, so bottom"),
        (side("left", "no-slip"), "boundaries.left: a no-slip wall needs transport"),
        (side("left", "wall", p=1e5), "boundaries.left: p belongs to outflow"),
        (side("left", "inflow"), "boundaries.left: an inflow needs a state"),
        (side("left", "wall", patches=(JET,)), "boundaries.left.patches.0: needs a span"),
        (
            {**side("left", "no-slip", T=400.0), "transport": ConstantTransport(viscosity=1.0)},
            "boundaries.left: a wall temperature has no effect",
        ),
        ({**side("bottom", "outflow", p=1e5), "grid": ROUND}, "bottom: is the axis r = 0"),
        (
            {
                **side("bottom", "symmetry"),
                "grid": GridSettings(UNIT, Axis(0.5, 1.0, 8), "axisymmetric"),
            },
            "boundaries.bottom: the axis of symmetry is r = 0",
        ),
        ({"grid": GridSettings(UNIT, Axis(-1.0, 1.0, 8), "axisymmetric")}, "y.from: is a radius"),
        ({"grid": GridSettings(UNIT, None, "axisymmetric")}, "grid.geometry: .* needs y"),
        ({"grid": GridSettings(Axis(0.0, 1.0, 8, Stretch((2.0, 3.0), 2.0)))}, "grid.x.stretch"),
        ({**side("top", "wall"), "grid": GridSettings(UNIT)}, "boundaries.top: the grid has no y"),
        ({"initial": (Region(GAS), Region(GAS, Box((2.0, 3.0))))}, "initial.1: .* outside"),
        ({"initial": (Region(UPWARDS),), "grid": GridSettings(UNIT)}, "initial.0.shock: runs"),
        ({"probes": (Probe("far", 2.0),)}, "probes.far: x = 2 m lies outside"),
    ],
)
def test_a_contradiction_is_refused_by_its_key(changes, message):
    plain = {"grid": GridSettings(UNIT, UNIT), "initial": (Region(GAS),), "end_time": 1.0}
    with pytest.raises(InputError, match=message):
        Settings(define_fluid(["N2"]), **{**plain, **changes})
