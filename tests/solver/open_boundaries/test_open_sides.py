"""Boundaries that hold their values, and patches that end within a face."""

import numpy as np
import pytest

import vleflow
from vleflow.solver.problem.methods import ENERGY_SCHEMES

AIR = {"p": 1e5, "T": 300, "Y": "heavy"}
R = 8.314462618 / 0.029
SOUND = np.sqrt(1.4 * R * 300)


def flow(run, side):
    return run.records()[f"boundary.{side}.mass_flow [kg/s]"]


def isentropic_flux(p0, p):
    ratio = max(p / p0, (2 / 2.4) ** 3.5)
    return p0 * np.sqrt(7 / (R * 300) * (ratio ** (2 / 1.4) - ratio ** (2.4 / 1.4)))


@pytest.mark.parametrize("energy", ENERGY_SCHEMES)
@pytest.mark.parametrize("p0", [1.3e5, 5e5])
def test_a_reservoir_gives_the_isentropic_flow_or_chokes(simulate, energy, p0):
    sides = {"left": {"type": "reservoir", "p": p0}, "right": "pressure"}
    run = simulate([AIR], 12, until=40 / SOUND, boundaries=sides, numerics={"energy": energy})
    assert flow(run, "left") == pytest.approx(isentropic_flux(p0, 1e5), rel=2e-3)
    assert flow(run, "right") == pytest.approx(flow(run, "left"), rel=2e-3)


def test_reversed_flow_brings_the_fluid_of_the_pressure_side(simulate):
    sides = {"left": "reservoir", "right": {"type": "pressure", "p": 1.1e5, "T": 400, "Y": "light"}}
    run = simulate([AIR], 12, until=25 / SOUND, boundaries=sides)
    fields = run.fields()
    assert flow(run, "right") < 0 and fields["Y"][0].min() > 0.999
    assert fields["T"][0, -1] == pytest.approx(400, rel=0.01)


@pytest.mark.parametrize("opens_in", [0, 0.1])
def test_a_vessel_empties_through_a_small_opening_as_theory_says(simulate, opens_in):
    hole = {"type": "pressure", "p": 1e5, "opening": 0.01, "opens_in": opens_in}
    run = simulate([{**AIR, "p": 2e6}], 8, until=0.2, boundaries={"left": "wall", "right": hole})
    rate = 0.01 * SOUND * (2 / 2.4) ** 3
    exact = 2e6 * (1 + 0.2 * rate * (0.2 - opens_in / 2)) ** -7
    assert run.fields()["p"].mean() == pytest.approx(exact, rel=3e-3)


def test_a_mass_flow_follows_a_formula_of_place_and_time(simulate):
    inlet = {"type": "mass-flow", "flux": {"formula": "6e4 * t * y * (1 - y)"}, "Y": "dense"}
    sides = {"left": inlet, "right": "pressure", "bottom": "wall", "top": "wall"}
    run = simulate([AIR], 16, 16, until=4e-3, boundaries=sides, numerics={"cfl": 0.3})
    assert run.totals()["mass"][2] == pytest.approx(1e4 * 4e-3**2 / 2, rel=0.01)


@pytest.mark.parametrize("geometry", ["planar", "axisymmetric"])
@pytest.mark.parametrize(
    "patch", [{"type": "inflow", "u": 1000}, {"type": "mass-flow", "flux": 100}]
)
def test_a_patch_that_ends_within_a_face_has_its_own_area(simulate, geometry, patch):
    sides = {"left": {"type": "wall", "patches": [{"span": [0, 0.3], **patch}]}}
    run = simulate([AIR], 16, 8, steps=40, geometry=geometry, boundaries=sides)
    area = 0.3 if geometry == "planar" else np.pi * 0.3**2
    flux = patch.get("flux") or 1000 * 1e5 / (R * 300)
    assert flow(run, "left") == pytest.approx(flux * area, rel=2e-3)
    assert max(run.balance().values()) < 1e-12


def wall_with(side, patch, **others):
    """A wall that is open from the origin on, with a mirror there and `others` opposite."""
    across = {"left": "right", "right": "left", "bottom": "top", "top": "bottom"}[side]
    mirror, far = ("bottom", "top") if side in ("left", "right") else ("left", "right")
    wall = {"type": "wall", "patches": [patch]}
    return {side: wall, mirror: "symmetry", across: others, far: others}


@pytest.mark.parametrize(
    ("kind", "cells", "side"),
    [
        *(("inflow", 2.2, side) for side in ("left", "right", "bottom", "top")),
        ("reservoir", 0.5, "left"),
        ("reservoir", 2.5, "top"),
        ("mass-flow", 0.5, "bottom"),
        ("mass-flow", 2.2, "right"),
    ],
)
def test_a_jet_has_its_flow_and_its_thrust_wherever_its_edge_lies(simulate, kind, cells, side):
    flux, width, sign = isentropic_flux(1.2e5, 1e5), cells / 16, 1 if side[0] in "lb" else -1
    T, normal = 300 / 1.2 ** (1 / 3.5), "u" if side in ("left", "right") else "v"
    speed = flux * R * T / 1e5
    stream = {
        "reservoir": {"p": 1.2e5},
        "inflow": {normal: sign * speed, "T": T},
        "mass-flow": {"flux": flux, "T": T},
    }
    patch = {"span": [0, width], "type": kind, **stream[kind]}
    sides = wall_with(side, patch, type="outflow", p=1e5)
    run, flows, thrusts = simulate([AIR], 16, 16, until=0.03, boundaries=sides), [], []
    while run.time < 0.1:  # the jet's layer rolls up, so take means
        run.step(0.1)
        push = run.field("rho") * run.field(normal) ** 2 + run.field("p") - 1e5
        thrusts.append((push if normal == "u" else push.T)[:, ::sign][:, 2:6].mean())
        flows.append(sign * flow(run, side))
    assert np.mean(flows) == pytest.approx(flux * width, rel=0.03)
    # With its edge on a face, a jet that is this young has 8 % too much.
    assert np.mean(thrusts) == pytest.approx(flux * speed * width, rel=0.12)


@pytest.mark.parametrize("back", [0.95e5, 0.2e5])
def test_a_hole_within_a_face_lets_out_what_an_ideal_nozzle_does(simulate, back):
    sides = wall_with("left", {"span": [0, 0.02], "type": "pressure", "p": back}, type="reservoir")
    run = simulate([AIR], 8, 8, until=0.03, boundaries=sides)
    assert -flow(run, "left") == pytest.approx(0.02 * isentropic_flux(1e5, back), rel=0.03)


@pytest.mark.parametrize("kind", ["reservoir", "pressure", "outflow"])
def test_a_pinhole_reflects_a_blast_as_a_wall_does(simulate, kind):
    start = [AIR, {"circle": {"center": [0.4, 0.2], "diameter": 0.3}, "p": 5e5}]
    sides = wall_with("left", {"span": [0, 1e-6], "type": kind}, type="wall")
    holed, whole = (
        simulate(start, 24, 24, until=2e-3, boundaries=each) for each in (sides, "wall")
    )
    assert holed.fields()["p"] == pytest.approx(whole.fields()["p"], rel=0.02)
    assert holed.steps <= 1.2 * whole.steps and not holed.repairs


def test_a_partly_open_face_keeps_rest(simulate):
    sides = {"top": {"type": "wall", "patches": [{"span": [0.2, 0.45], "type": "pressure"}]}}
    run = simulate([AIR], 8, 8, steps=20, boundaries=sides)
    assert np.abs(run.fields()["v"]).max() < 1e-9


def test_an_opening_that_the_grid_rounds_is_warned_of(simulate):
    sides = {"left": {"type": "inflow", "patches": [{"span": [0, 0.3], "type": "inflow", "u": 9}]}}
    with pytest.warns(vleflow.VleflowWarning, match="has 83 % of its area"):
        simulate([AIR], 8, 8, boundaries=sides)


def test_an_outflow_with_p_draws_in_the_surroundings_and_not_what_has_left(simulate):
    start = [{**AIR, "u": 100}, {"box": {"x": [0.6, 0.9]}, "Y": "light"}]
    piston = {"type": "inflow", "u": {"formula": "40 + 60 * tanh((2.5e-3 - t) / 5e-4)"}}
    sides = {"left": piston, "right": {"type": "outflow", "p": 1e5}}
    run = simulate(start, 32, until=6.5e-3, boundaries=sides)
    assert flow(run, "right") < 0 and run.fields()["Y"][0, 0, -1] < 0.01


@pytest.mark.parametrize(
    ("sides", "named"),
    [
        ({"left": "wall", "right": {"type": "outflow", "p": 1e4}}, "type: pressure"),
        ({"left": {"type": "inflow", "u": 100, "p": 2e6}}, "type: mass-flow"),
    ],
)
def test_a_side_that_yields_names_the_type_that_holds(tmp_path, sides, named):
    case = {
        "fluid": {"eos": "ideal-gas", "species": ["N2"]},
        "grid": {"x": {"to": 1, "cells": 50}},
        "initial": [{"p": 1e5, "T": 300}],
        "boundaries": sides,
        "time": {"end": 2e-3},
        "output": {"every": 2e-4},
    }
    with pytest.warns(vleflow.VleflowWarning, match=named):
        result = vleflow.run(case, tmp_path, quiet=True)
    assert any(named in sentence for sentence in result.summary["warnings"])


@pytest.mark.parametrize("outside", [1.3e5, 2e6])
def test_a_vessel_fills_through_a_small_opening_as_theory_says(simulate, outside):
    hole = {"type": "pressure", "p": outside, "opening": 2e-4}
    run = simulate([AIR], 8, until=0.1, boundaries={"left": "wall", "right": hole})
    flux = 2e-4 * isentropic_flux(outside, 1e5)
    assert -flow(run, "right") == pytest.approx(flux, rel=0.02)
    assert run.field("p").mean() - 1e5 == pytest.approx(SOUND**2 * flux * 0.1, rel=0.02)
