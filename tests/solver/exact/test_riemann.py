"""The exact Riemann solver, against published solutions and the conservation laws."""

import csv
import json
from itertools import pairwise

import numpy as np
import pytest
from click.testing import CliRunner

from vleflow import FlashError, Fluid, InputError
from vleflow._cli.main import main
from vleflow.cases.loading.loader import load_case
from vleflow.solver.exact.hugoniot import behind_shock
from vleflow.solver.exact.riemann import Moving, RiemannSolution
from vleflow.solver.exact.shock_tube import shock_tube

pytestmark = pytest.mark.filterwarnings("ignore:.*heat capacity is extrapolated")

AIR = {"name": "air", "molar_mass": 0.029, "gamma": 1.4}


def solve(fluid, left, right):
    def moving(u=0.0, **given):
        return Moving(fluid.flash(**given), u)

    return RiemannSolution(fluid, moving(**left), moving(**right))


def ideal_gas():
    return Fluid([AIR], eos="ideal-gas")


# An independent calculation with the same model: p (MPa), u, T, rho, beta and the shock's speed.
COOLER = {"initial.1.p": "80 MPa"}
NO_VLE = {"fluid.max_phases": 1}
BENCHMARK = [
    ("shock_droplet", {}, (57.984, 276.38, 397.29, 386.40, 0.9390, 632.05)),
    ("shock_droplet", NO_VLE, (56.415, 254.13, 419.81, 357.75, 1, 654.67)),
    ("shock_droplet", COOLER, (37.395, 155.06, 358.76, 310.88, 0.9297, 515.90)),
    ("shock_droplet_38mpa", {}, (37.884, 199.54, 456.51, 242.20, 0.9871, 569.58)),
    ("shock_droplet_38mpa", NO_VLE, (37.336, 183.71, 492.07, 220.43, 1, 611.81)),
    ("shock_droplet_dodecane", {}, (38.015, 215.35, 601.84, 184.84, 1, 667.94)),
]


@pytest.mark.parametrize(("case", "changes", "expected"), BENCHMARK)
def test_the_benchmarks_post_shock_states(case, changes, expected):
    tube = shock_tube(load_case(case, changes).settings)
    (state, u), shock = tube.solution.right_star, tube.solution.waves[-1]
    found = (state.p / 1e6, u, state.T, state.rho, state.beta, shock.speeds[0])
    assert found == pytest.approx(expected, rel=1e-4)
    assert [wave.kind for wave in tube.solution.waves] == ["fan", "contact", "shock"]
    assert tube.left_out == (2,)


# Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, chapter 4: (rho, u, p) on each
# side, and then p, u and both densities at the contact.
TORO = [
    ((1, 0, 1), (0.125, 0, 0.1), (0.30313, 0.92745, 0.42632, 0.26557)),
    ((1, -2, 0.4), (1, 2, 0.4), (0.00189387, 0, 0.02185, 0.02185)),
    ((1, 0, 1000), (1, 0, 0.01), (460.894, 19.5975, 0.57506, 5.99924)),
    ((1, 0, 0.01), (1, 0, 100), (46.0950, -6.19633, 5.99242, 0.57511)),
    (
        (5.99924, 19.5975, 460.894),
        (5.99242, -6.19633, 46.0950),
        (1691.64, 8.68975, 14.2823, 31.0426),
    ),
]


@pytest.mark.parametrize(("left", "right", "expected"), TORO)
def test_toros_ideal_gas_problems(left, right, expected):
    sides = (dict(zip(("rho", "u", "p"), side, strict=True)) for side in (left, right))
    found = solve(ideal_gas(), *sides)
    star = (found.p, found.u, found.left_star.state.rho, found.right_star.state.rho)
    assert star == pytest.approx(expected, rel=1e-4, abs=1e-9)
    assert len(found.waves) == 3


def test_a_fan_has_its_closed_form_down_to_a_near_vacuum():
    c0, gamma = np.sqrt(1.4e5), 1.4
    u0 = 0.95 * 2 * c0 / (gamma - 1)
    found = solve(ideal_gas(), {"rho": 1, "p": 1e5, "u": -u0}, {"rho": 1, "p": 1e5, "u": u0})
    assert found.p == pytest.approx(1e5 * 0.05**7, rel=1e-6)
    rays = np.linspace(0.05 * c0, u0 + c0, 200)
    c = (2 * c0 - (gamma - 1) * (u0 - rays)) / (gamma + 1)
    sampled = found.sample(rays)
    assert sampled["rho"] == pytest.approx((c / c0) ** 5, rel=1e-4)
    assert sampled["u"] == pytest.approx(rays - c, abs=1e-5 * c0)


def test_a_vacuum_is_refused():
    with pytest.raises(FlashError, match="vacuum"):
        solve(ideal_gas(), {"rho": 1, "p": 1e5, "u": -2000}, {"rho": 1, "p": 1e5, "u": 2000})


def at_rest(T, p, **more):
    return {"T": T, "p": p, **more}


# The fluid, both sides, and the waves from left to right: Fan, Shock or Contact.
REAL = {
    "a liquid flashes": (["CO2"], at_rest(298, 12e6), at_rest(298, 1e6), "FFCS"),
    "a mixture flashes": (
        ["CO2", "N2"],
        at_rest(298, 12e6, X=[0.96, 0.04]),
        at_rest(298, 1e6, X=[0, 1]),
        "FFCS",
    ),
    "a heavy liquid evaporates in an expansion shock": (
        ["n-dodecane"],
        at_rest(650, 3e6),
        at_rest(650, 1e4),
        "FFSFCS",
    ),
    "a shock splits where a heavy vapour condenses": (
        ["n-dodecane"],
        at_rest(600, 7.8e5, u=20),
        at_rest(600, 7.8e5, u=-20),
        "SSCSS",
    ),
    "a stronger one does not": (
        ["n-dodecane"],
        at_rest(600, 7.8e5, u=100),
        at_rest(600, 7.8e5, u=-100),
        "SCS",
    ),
    "bubbles collapse": (
        ["CO2"],
        {"p": 4e6, "rho": 800, "u": 20},
        {"p": 4e6, "rho": 800, "u": -20},
        "SCS",
    ),
    "water hammer": (["H2O"], at_rest(300, 1e5, u=5), at_rest(300, 1e5), "SCS"),
    "water cavitates": (["H2O"], at_rest(350, 1e5, u=-2), at_rest(350, 1e5, u=2), "FFCFF"),
    "three phases": (
        ["N2", "H2O", "n-hexane"],
        at_rest(311, 20e6, Y=[0.665, 0.035, 0.3]),
        at_rest(311, 5e6, Y=[0.95, 0.05, 0]),
        "FCS",
    ),
}


@pytest.fixture(scope="module", params=REAL)
def real(request):
    species, left, right, pattern = REAL[request.param]
    return solve(Fluid(species, "PR"), left, right), pattern


def test_real_fluids_have_their_pattern_of_waves_in_order(real):
    found, pattern = real
    assert "".join(wave.kind[0].upper() for wave in found.waves) == pattern
    assert (np.diff([speed for wave in found.waves for speed in wave.speeds]) >= -1e-6).all()
    for first, second in pairwise(found.waves):
        assert first.right.state.p == pytest.approx(second.left.state.p, rel=1e-6)


def test_entropy_rises_through_every_shock(real):
    for kind, (speed, _), left, right in real[0].waves:
        if kind == "shock":
            assert np.sign(left.u - speed) * (right.state.s - left.state.s) > -1e-7


def test_the_sampled_solution_conserves_mass_momentum_and_energy(real):
    """The integral of U over x / t from a to b is [x/t U - F] from a to b."""
    found, _ = real
    edges = np.unique([speed for wave in found.waves for speed in wave.speeds])
    edges = np.concatenate(([edges[0] - 1], edges, [edges[-1] + 1]))
    faces = np.concatenate([np.linspace(a, b, 400, endpoint=False) for a, b in pairwise(edges)])
    faces = np.append(faces, edges[-1])
    datum = found.left.state.e

    def conserved_and_flux(rays):
        at = found.sample(rays)
        rho, u, p = at["rho"], at["u"], at["p"]
        U = np.array([rho, rho * u, rho * (at["e"] - datum + u**2 / 2)])
        return U, u * U + [0 * p, p, p * u]

    inside, _ = conserved_and_flux((faces[1:] + faces[:-1]) / 2)
    U, F = conserved_and_flux(faces[[0, -1]])
    expected = np.diff(faces[[0, -1]] * U - F)[:, 0]
    changed = np.abs(inside - U[:, :1]) @ np.diff(faces)
    assert (np.abs(inside @ np.diff(faces) - expected) < 2e-4 * changed).all()


def test_the_plateau_of_a_flashing_liquid_is_saturated():
    fluid = Fluid(["CO2"], "PR")
    found = solve(fluid, at_rest(298, 12e6), at_rest(298, 1e6))
    plateau = found.waves[0].right.state
    assert plateau.s == pytest.approx(found.left.state.s, rel=1e-9)
    boiling = fluid.flash(p=plateau.p, rho=plateau.rho / 2)
    assert (boiling.phases, boiling.T) == (2, pytest.approx(plateau.T, rel=1e-7))


@pytest.mark.parametrize("mach", [1.0, 1.0001, 1.22, 10])
def test_a_shock_in_an_ideal_gas_has_its_closed_form(mach):
    fluid = ideal_gas()
    ahead = fluid.flash(T=300, p=1e5)
    behind, u, speed = behind_shock(fluid, ahead, mach=mach)
    assert behind.p / ahead.p == pytest.approx((7 * mach**2 - 1) / 6, rel=1e-8)
    assert u / ahead.c == pytest.approx((mach - 1 / mach) / 1.2, abs=1e-8)
    assert speed == pytest.approx(mach * ahead.c, rel=1e-9)


def test_a_real_shock_is_the_same_by_pressure_and_by_mach_number():
    fluid = Fluid(["N2", "H2O"], "PR")
    ahead = fluid.flash(T=311, p=20e6, Y=[0.95, 0.05])
    behind, u, speed = behind_shock(fluid, ahead, p=57.984e6)
    assert (behind.T, u, speed) == pytest.approx((397.29, 276.38, 632.05), rel=1e-4)
    assert behind_shock(fluid, ahead, mach=speed / ahead.c)[0].p == pytest.approx(57.984e6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"p": 8.7e5}, "split"),
        ({"p": 1e5}, "must exceed"),
        ({"mach": 0.5}, "1 or more"),
        ({}, "give"),
    ],
)
def test_a_shock_that_cannot_exist_is_refused(given, message):
    fluid = Fluid(["n-dodecane"], "PR")
    with pytest.raises(InputError, match=message):
        behind_shock(fluid, fluid.flash(T=600, p=7.8e5), **given)


def tube_of(*entries):
    axis = {"from": 0, "to": 1, "cells": 8}
    case = {
        "fluid": {"eos": "PR", "species": ["N2"]},
        "grid": {"x": axis, "y": axis},
        "initial": [{"p": 1e5, "T": 300}, *entries],
        "time": {"end": 1e-4},
    }
    return shock_tube(load_case(case).settings)


def test_a_tube_may_lie_along_y_and_be_driven_by_a_given_shock():
    tube = tube_of({"box": {"y": [0.7, 2]}, "shock": {"mach": 2, "direction": "-y"}})
    assert (tube.axis, tube.position) == ("y", 0.7)
    shock, _ = tube.solution.waves
    assert shock.speeds[0] == pytest.approx(-2 * tube.solution.left.state.c)
    ends = [tube.solution.left.state.p, tube.solution.right.state.p]
    assert tube.sample([0.69, 0.71], 0)["p"] == pytest.approx(ends)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{"box": {"x": [0, 0.5], "y": [0, 0.5]}, "p": 2e5}], "no shock tube"),
        ([{"box": {"x": [0, 0.2]}, "p": 2e5}, {"box": {"x": [0.8, 1]}, "p": 3e5}], "not 3"),
        ([{"box": {"x": [0, 0.5]}, "p": lambda x, y: 2e5 + x}], "initial.1: .* uniform"),
    ],
)
def test_a_case_that_is_no_shock_tube_is_refused(entries, message):
    with pytest.raises(InputError, match=message):
        tube_of(*entries)


def test_the_command_prints_the_solution_and_writes_its_profile(tmp_path):
    text = CliRunner().invoke(main, ["riemann", "shock_droplet"])
    assert text.exit_code == 0
    assert "shock, 632.05 m/s" in text.stdout
    assert "left out: initial.2" in text.stdout

    table = tmp_path / "exact.csv"
    arguments = ["riemann", "shock_droplet", "--set", "initial.1.p=80MPa", "--json", "-o", table]
    printed = json.loads(CliRunner().invoke(main, list(map(str, arguments))).stdout)
    assert printed["right_star"]["p"] == pytest.approx(37.395e6, rel=1e-4)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert len(rows) == 128
    assert float(rows[64]["T (K)"]) == pytest.approx(358.76, rel=1e-4)


def test_the_command_exits_2_for_a_case_without_a_tube():
    changed = ["--set", "initial.1.box.x=[0.1, 0.2]"]
    result = CliRunner().invoke(main, ["riemann", "shock_droplet", *changed])
    assert (result.exit_code, result.stdout) == (2, "")
    assert "no shock tube" in result.stderr
