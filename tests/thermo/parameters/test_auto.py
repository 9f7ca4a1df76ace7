"""`eos: auto`: what it picks, that it says why, and that a stored case keeps the pick."""

import warnings
from itertools import combinations

import numpy as np
import pytest
import yaml

from vleflow import Fluid, InputError, VleflowWarning
from vleflow._cli.work.check import describe
from vleflow.cases.loading.loader import load_case, load_stored
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.parameters.eos.table import EQUATIONS
from vleflow.thermo.parameters.kij import reading
from vleflow.thermo.parameters.kij.predicted import predicted
from vleflow.thermo.parameters.species import bundled_names

pytestmark = pytest.mark.filterwarnings("error::vleflow.VleflowWarning")

NATURAL_GAS = ["CH4", "ethane", "propane", "nC4", "iC4", "nC5", "nC6", "N2", "CO2"]
CUBIC, CORRECTED = "peng-robinson-1978", "corrected-cpa"
PERFECT = {"name": "gas", "molar_mass": 0.03, "cp": 29.1}


@pytest.mark.parametrize(
    ("species", "keys", "eos", "reason"),
    [
        (["water"], {}, "reference", "water has a reference equation"),
        (["R32", "R125"], {}, "reference", "no other model mixes"),
        (["ethanol", "water"], {}, "reference", "no other model mixes"),
        (["air", "water"], {}, "reference", "air mixes as nitrogen does"),
        (NATURAL_GAS, {}, "reference", "no other model mixes"),
        ([*NATURAL_GAS, "H2O"], {}, CORRECTED, "less well"),
        (["N2", "O2", "Ar", "CO2", "C7"], {}, CORRECTED, "mixes N2/C7 less well"),
        (["H2", "O2"], {}, CORRECTED, "mixes H2/O2 less well"),
        (["N2", "C12"], {}, CORRECTED, "no parameters for N2/C12"),
        (["MEG"], {}, CORRECTED, "MEG has no reference equation"),
        (["N2", "OH"], {}, CORRECTED, "OH has no reference equation"),
        ([{"name": "N2", "omega": 0.04}], {}, CORRECTED, "N2 has constants of your own"),
        (["N2", "water"], {"kij": {"N2/water": 0.1}}, CORRECTED, "take no kij"),
        (["N2", "CH4"], {"kij": {"N2/CH4": 0.03}}, CUBIC, "kij, which belongs to a cubic"),
        ([{"name": "water", "Tc": 650}], {}, CUBIC, "water has constants of your own"),
        (["N2", PERFECT], {}, "ideal-gas", "gas has no critical constants"),
    ],
)
def test_it_picks_the_best_supported_model_and_says_why(species, keys, eos, reason):
    fluid = define_fluid(species, "auto", **keys)
    assert fluid.eos == eos and reason in fluid.origin.reason


def test_the_pick_gets_its_shift_and_its_kij_unless_the_user_says_otherwise():
    fluid = Fluid(["N2", "C12"])
    assert fluid.definition == define_fluid(
        ["N2", "C12"], CORRECTED, "predicted", volume_shift=True
    )
    assert fluid.definition == define_fluid(["N2", "C12"], CORRECTED)
    assert "picked because" in str(fluid)
    assert not define_fluid(["N2", "C12"], volume_shift=False).volume_shifts.any()


@pytest.mark.parametrize(
    "species", [["water", PERFECT], [PERFECT | {"Tc": 150.0, "pc": 4e6}]], ids=["water", "no omega"]
)
def test_a_missing_constant_does_not_make_a_liquid_an_ideal_gas(species):
    with pytest.raises(InputError, match=r"gas.* has no .*omega"):
        define_fluid(species)


def test_a_gas_that_was_made_ideal_warns_where_it_would_condense():
    fluid = Fluid(["N2", PERFECT])
    fluid.flash(T=100.0, p=1e5, X=[0.9, 0.1])
    with pytest.warns(VleflowWarning, match="N2 would condense"):
        fluid.flash(T=80.0, p=1e6, X=[0.9, 0.1])


def properties(species, X, T, p):
    with warnings.catch_warnings(action="ignore"):
        state = Fluid(species).flash(T=T, p=p, X=X)
    return np.array([state.rho, state.c, state.cp])


def test_liquid_water_keeps_its_properties_beside_every_bundled_species():
    T, p = np.array([275.0, 293.0, 350.0, 450.0, 550.0]), np.array([1e5, 1e5, 3e7, 5e6, 1e7])
    alone = properties(["water"], [1], T, p)
    for name in (name for name in bundled_names() if name != "water"):
        airy = name in ("air", "nitrogen", "oxygen", "argon", "carbon dioxide")
        beside = properties(["water", name], [1, 0], T, p)
        assert beside == pytest.approx(alone, rel=0.001 if airy else 0.05), name


@pytest.mark.parametrize(
    ("main", "trace", "T", "p"),
    [
        ("H2", "NH3", 300.0, 7e7),
        ("H2", "O2", 22.0, 1e6),
        ("O2", "He", 90.0, 5e6),
        ("CH4", "toluene", 200.0, 2e7),
        ("CO2", "C16", 298.0, 12e6),
        ("C12", "N2", 363.0, 6e6),
        ("NH3", "H2", 280.0, 2e6),
    ],
)
def test_a_trace_does_not_spoil_a_nearly_pure_fluid(main, trace, T, p):
    alone, beside = properties([main], [1], T, p), properties([main, trace], [1, 1e-6], T, p)
    assert beside[0] == pytest.approx(alone[0], rel=0.005)
    assert beside[1:] == pytest.approx(alone[1:], rel=0.025)


def test_water_with_glycol_has_the_heat_capacity_of_that_coolant():
    cp = Fluid(["water", "MEG"]).flash(T=293.15, p=1e5, Y=[0.78, 0.22]).cp
    assert cp == pytest.approx(3863, rel=0.03)  # CoolProp's incompressible MEG


@pytest.mark.parametrize(
    ("species", "T", "x", "p"),
    [
        (["N2", "benzene"], 303.24, 0.01307, 2.972e6),  # doi:10.1016/j.fluid.2019.03.016
        (["N2", "n-octane"], 424.0, 0.153, 10.13e6),  # doi:10.1016/j.fluid.2009.04.015
        (["CH4", "toluene"], 293.15, 0.106, 4.773e6),  # doi:10.1016/j.jct.2014.12.031
        (["CO2", "ethanol"], 313.14, 0.289, 4.86e6),  # doi:10.1021/je800371a
        (["R32", "benzene"], 295.7, 0.01575, 101325),  # doi:10.1016/j.fluid.2012.09.013
    ],
)
def test_bubble_pressures_are_the_measured_ones(species, T, x, p):
    assert Fluid(species).flash(T=T, beta=0, X=[x, 1 - x]).p == pytest.approx(p, rel=0.12)


def test_a_pair_that_was_not_measured_follows_its_series():
    hexane, heptane, octane = (
        Fluid(["N2", name]).flash(T=350.0, beta=0, X=[0.1, 0.9]).p for name in ("C6", "C7", "C8")
    )
    assert heptane == pytest.approx((hexane + octane) / 2, rel=0.1)


@pytest.mark.parametrize("name", ["acetone", "2-propanol", "TEG", "hydrazine", "H2O2", "D2O"])
def test_what_mixes_with_water_does_so_in_all_proportions(name):
    x = np.linspace(0.02, 0.98, 25)
    with warnings.catch_warnings(action="ignore"):
        state = Fluid([name, "water"], CORRECTED).flash(T=298.0, p=2e5, X=np.c_[x, 1 - x])
    assert (state.phases == 1).all()


@pytest.mark.parametrize(
    ("species", "mix"),
    [
        (["ethanol", "C7"], True),
        (["methanol", "toluene"], True),
        (["1-butanol", "C12"], True),
        (["hydrazine", "UDMH"], True),
        (["methanol", "C7"], False),
        (["1-butanol", "water"], False),
    ],
)
def test_liquids_mix_or_split_at_room_temperature_as_they_are_known_to(species, mix):
    x = np.linspace(0.02, 0.98, 25)
    with warnings.catch_warnings(action="ignore"):
        state = Fluid(species).flash(T=295.0 if mix else 288.0, p=8e6, X=np.c_[x, 1 - x])
    assert (state.phases == 1).all() == mix


def test_every_bundled_pair_has_a_kij_that_a_stored_case_can_hold():
    members = [define_fluid([name], CORRECTED).species[0] for name in bundled_names()]
    for both in list(combinations(members, 2))[::7]:
        kij, source = predicted(EQUATIONS[CORRECTED], *both)
        assert reading._one_pair(kij.as_given()).padded == kij.padded and source


def test_check_names_a_pair_without_support():
    def described(species):
        state = {"p": "10 MPa", "T": "300 K", "Y": species[0]}
        case = {"grid": {"x": {"to": 1, "cells": 8}}, "initial": [state], "time": {"end": 1e-3}}
        return describe(load_case(case | {"fluid": {"species": species}}), 1)

    assert "no measurement supports the kij of H2/O2" in described(["H2", "O2"])
    assert "guess" not in described(["N2", "C7"])


@pytest.mark.parametrize(
    "keys",
    [
        {"species": ["N2"]},
        {"species": ["N2", "C12"]},
        {"species": ["N2", "H2O", "C6"], "kij": {"N2/C6": 0.1}},
        {"species": ["N2", "C12", "CH4"], "kij": {"N2/CH4": [0.01, 1e-4], "Others": 0}},
    ],
)
def test_a_stored_case_records_the_pick(keys):
    case = load_case(
        {
            "fluid": {"eos": "auto", **keys},
            "grid": {"x": {"to": 1, "cells": 8}},
            "initial": [{"p": "1 MPa", "T": "400 K", "Y": {"N2": 1}}],
            "time": {"end": 1e-3},
        }
    )
    fluid = case.settings.fluid
    assert yaml.safe_load(case.yaml)["fluid"]["eos"] == fluid.eos != "auto"
    assert fluid.origin.reason in case.yaml
    assert load_stored(case.yaml).settings.fluid == fluid
