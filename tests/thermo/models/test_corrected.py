"""The corrected CPA model: its pure fluids, its solubilities and its density roots."""

import numpy as np
import pytest

import vleflow
from vleflow import Fluid
from vleflow.thermo.parameters.eos.multifluid import model_data
from vleflow.thermo.parameters.species import bundled_names

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

MODEL = "corrected-cpa"


@pytest.mark.parametrize("name", list(model_data("reference")["species"])[::6])
def test_a_pure_fluid_boils_as_its_reference_equation_does(name):
    own = model_data("reference")["species"][name]
    T = np.linspace(max(1.02 * own["T_range"][0], 0.55 * own["Tc"]), 0.9 * own["Tc"], 4)
    true, state = (Fluid(name, eos).flash(T=T, beta=0) for eos in ("reference", MODEL))
    assert state.p == pytest.approx(true.p, rel=0.015)
    assert state.rho == pytest.approx(true.rho, rel=0.005)


@pytest.mark.parametrize(
    ("gas", "henry"),  # GPa at 280, 298.15 and 350 K, of the IAPWS guideline G7-04
    [
        ("N2", [6.3, 8.56, 12.0]),
        ("O2", [3.07, 4.36, 6.85]),
        ("H2", [6.14, 7.1, 7.73]),
        ("He", [13.8, 14.3, 12.3]),
        ("CH4", [2.73, 3.95, 6.3]),
        ("CO2", [0.0968, 0.166, 0.414]),
    ],
)
def test_water_dissolves_gases_by_henrys_law(gas, henry):
    T = np.array([280.0, 298.15, 350.0])
    p = 1e5 + Fluid("water").vapor_pressure(T)[:, 0]
    state = Fluid([gas, "water"], MODEL).flash(T=T, p=p, X=[0.01, 0.99])
    assert state.phase_X[:, 1, 0] == pytest.approx(1e-4 / np.array(henry), rel=0.17)


def test_every_state_of_one_phase_is_stable_and_denser_at_a_higher_pressure():
    """A second loop of an isotherm, or a root that was missed, would show as a step back."""
    random, p = np.random.default_rng(0), np.geomspace(1e3, 1e9, 80)
    for _ in range(40):
        names = random.choice(bundled_names(), random.integers(1, 4), replace=False)
        fluid = Fluid(list(map(str, names)), MODEL, max_phases=1)
        X = random.dirichlet(np.ones(len(names)))
        Tc = X @ [member.Tc for member in fluid.definition.species]
        state = fluid.flash(T=Tc * np.geomspace(0.3, 4, 12)[:, None], p=p, X=X)
        assert (np.diff(state.rho) > 0).all() and (state.cv > 0).all(), names
        assert (np.diff(state.gibbs) <= np.diff(p) / state.rho[:, :-1] * (1 + 1e-6)).all(), names


@pytest.mark.parametrize("name", ["water", "CO2", "n-dodecane"])
def test_a_pure_fluid_has_two_phases_up_to_its_critical_temperature_and_no_further(name):
    fluid = Fluid(name, MODEL)
    T = fluid.definition.species[0].Tc + np.array([-1.0, 1.0])
    assert fluid.flash(T=T, beta=0.5, errors="mask").converged.tolist() == [True, False]


def test_a_species_with_constants_of_its_own_has_no_correction():
    own, given = [{"name": "n-heptane", "Tc": 541.0}], {"T": 300.0, "p": 1e6}
    plain = Fluid(own, "cpa", volume_shift=True).flash(**given)
    assert Fluid(own, MODEL).flash(**given).c == plain.c


@pytest.mark.parametrize("gas", ["air", "H2"])
def test_a_water_hammer_has_joukowskys_head_beside_a_gas(gas, tmp_path):
    case = {
        "fluid": {"species": ["water", gas]},
        "grid": {"geometry": "duct", "x": {"to": 40, "cells": 100}, "diameter": 0.0221},
        "initial": [
            {"p": "3.17 bar", "T": "293 K", "u": 0.3, "Y": "water"},
            {"box": {"x": [0, 2.8]}, "Y": gas},
        ],
        "boundaries": {"left": {"type": "reservoir", "Y": gas}, "right": "wall"},
        "time": {"end": 0.01},
    }
    p = vleflow.run(case, tmp_path, quiet=True).field("p")
    assert (p.ravel()[-1] - 3.17e5) / (998.3 * 9.81) == pytest.approx(45.3, rel=0.02)


def test_a_pressure_beyond_the_fit_is_warned_of_and_a_diagram_is_silent_on_heat_capacities():
    fuel = Fluid(["n-dodecane", "N2"], MODEL)
    fuel.flash(T=363.0, p=110e6, Y="n-dodecane")
    fuel.envelope(X=[0.5, 0.5], beta=[])
    assert not {"too compressed", "cp"} & fuel.definition.warned().keys()
    with pytest.warns(vleflow.VleflowWarning, match="up to 120 MPa; it is extrapolated to 250 MPa"):
        fuel.flash(T=363.0, p=250e6, Y="n-dodecane")
