"""A kij that varies with T, and the predicted ones."""

import json

import numpy as np
import pytest
import yaml
from flash_checks import assert_close, assert_same

from vleflow import Fluid, InputError, VleflowWarning
from vleflow.thermo.parameters.cubic_constants import CUBICS
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.parameters.identity import as_keys
from vleflow.thermo.parameters.kij.formula import Kij
from vleflow.thermo.parameters.kij.predicted import from_groups
from vleflow.thermo.parameters.species import bundled_names, find_species, read_data

FORMULA = {"T": [300, 500], "coefficients": [0.2, -1e-4, 15.0, 1e-7, -900.0]}


def test_the_formula_holds_in_its_range_and_levels_off_smoothly_beyond():
    kij = Kij(tuple(FORMULA["coefficients"]), (300.0, 500.0))
    assert kij.series(400.0)[0] == pytest.approx(0.2 - 0.04 + 15 / 400 + 0.016 - 900 / 400**2)
    assert kij.series(1e4)[0] == pytest.approx(Kij(kij.coefficients).series(600.0)[0])
    T = np.array([200.0, 290.0, 400.0, 540.0, 700.0])
    slopes = (kij.series(T + 0.01) - kij.series(T - 0.01)) / 0.02
    assert_close(kij.series(T)[1:], slopes[:3], 1e-5)
    assert_close(kij.series(500 + 1e-7)[:3], kij.series(500 - 1e-7)[:3], 1e-6)


@pytest.mark.parametrize("eos", ["PR", "cpa"])
@pytest.mark.parametrize("T", [280.0, 420.0, 560.0])
def test_at_one_temperature_it_gives_the_phases_of_its_constant_but_other_heats(eos, T):
    species, given = ["N2", "n-dodecane"], {"T": T, "p": 1e7, "X": [0.5, 0.5]}
    varying = Fluid(species, eos, {"N2/C12": FORMULA})
    state, constant = varying.flash(**given), Fluid(species, eos, varying.kij(T)).flash(**given)
    assert_same(state, constant)
    assert abs(state.h - constant.h) > 1.0


@pytest.mark.parametrize(
    ("kij", "message"),
    [
        ([], "needs the coefficients of A"),
        ([0.1] * 6, "needs the coefficients of A"),
        ([0.1, 15.0], "gives kij = 4500 at 300 K"),
        ({"T": [500, 300], "coefficients": [0.1]}, "T: must rise"),
        ({"A": 0.1}, "unknown key 'A'"),
    ],
)
def test_a_wrong_formula_is_refused(kij, message):
    with pytest.raises(InputError, match=f"kij.N2/CH4.*{message}"):
        define_fluid(["N2", "CH4"], "PR", kij={"N2/CH4": kij})


# PPR78_kij of the thermo library, with the bundled constants.
@pytest.mark.parametrize(
    ("first", "second", "T", "kij"),
    [
        ("CO2", "n-decane", 350.0, 0.10078),
        ("CH4", "toluene", 400.0, 0.02819),
        ("H2S", "propane", 280.0, 0.06091),
        ("H2", "n-hexane", 320.0, 0.21975),
        ("N2", "C16", 500.0, 0.08454),
        ("NH3", "N2", 300.0, 0.22475),
    ],
)
def test_the_groups_give_eppr78(first, second, T, kij):
    found = from_groups(CUBICS["peng-robinson-1978"], find_species(first), find_species(second))
    assert found.series(T)[0] == pytest.approx(kij, abs=2e-3)


def test_soaves_equation_gets_the_kij_that_dissolves_as_much():
    x = [
        Fluid(["CO2", "n-octane"], eos, "predicted").flash(T=320, p=4e6, X=[0.7, 0.3]).phase_X[1, 0]
        for eos in ("PR78", "SRK")
    ]
    assert x[1] == pytest.approx(x[0], rel=0.03)


@pytest.mark.filterwarnings("error")
def test_given_pairs_come_first_then_fitted_ones_then_the_groups():
    fluid = Fluid(["N2", "C12", "CO2", "O2"], "PR", kij={"CO2/O2": 0.1, "others": "predicted"})
    sources = fluid.definition.origin.kij_sources
    assert (sources[0, 1], sources[1, 2], sources[2, 3]) == ("fitted", "E-PPR78", "given")
    assert "CO2/O2 0.1" in str(fluid) and "at 298.15 K (fitted)" in str(fluid)
    assert eval(repr(fluid)).definition == fluid.definition


def test_a_pair_that_nothing_covers_is_warned_of():
    with pytest.warns(VleflowWarning, match="no value is known for N2/R32, so 0 is used"):
        assert define_fluid(["N2", "R32"], "PR", kij="predicted").warned().keys() == {"kij"}


def test_cpa_predicts_the_pairs_that_are_not_given_unless_told_not_to():
    assert Fluid(["N2", "H2O", "C6"], "cpa", {"N2/C6": 0.1}).kij()[0, 1] < -0.1
    assert not Fluid(["N2", "H2O", "C6"], "cpa", {"others": 0}).kij().any()


def test_an_identity_gives_its_kij_again():
    fluid = define_fluid(
        ["N2", "CH4", "C12"], "PR", kij={"N2/CH4": [0, 1e-4], "others": "predicted"}
    )
    keys = yaml.safe_load(as_keys(json.loads(json.dumps(fluid.identity()))))
    assert define_fluid(**keys).identity() == fluid.identity()


@pytest.mark.parametrize("file", ["kij-measured.json", "cpa.json"])
def test_the_bundled_pairs_name_bundled_species_and_are_values_that_a_user_could_give(file):
    data = read_data(file)
    for eos in {*CUBICS, "cpa"} & set(data):
        for pair, row in data[eos].items():
            assert set(pair.split("/")) <= set(bundled_names()) and row["source"] in data["sources"]
            define_fluid(pair.split("/"), eos, {pair: Kij.from_row(row).as_given()})
