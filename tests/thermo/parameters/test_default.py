"""A fluid with no `eos`, the one datum of all models, and what a stored case pins."""

import pytest
import yaml

import vleflow
from vleflow import Fluid, InputError
from vleflow.cases.loading.loader import load_case, load_stored
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.parameters.eos import auto
from vleflow.thermo.parameters.eos.table import EQUATIONS
from vleflow.thermo.parameters.kij import reading
from vleflow.thermo.parameters.kij.formula import Kij

pytestmark = pytest.mark.filterwarnings("error::vleflow.VleflowWarning")

LNG = {"CH4": 0.9, "ethane": 0.07, "propane": 0.02, "N2": 0.01}
CASE = {
    "fluid": {"species": ["N2", "C12", "CH4"]},
    "grid": {"x": {"to": 1, "cells": 8}},
    "initial": [{"p": "1 MPa", "T": "400 K", "Y": {"N2": 1}}],
    "time": {"end": 1e-4},
}


# The values are CoolProp's.
@pytest.mark.parametrize(
    ("X", "T", "p", "expected"),
    [
        ({"N2": 1}, 80, 1e6, (796.35, 832.3, 2044.5)),
        ({"O2": 1}, 90, 1e6, (1144.1, 910.23, 1694.3)),
        ({"CH4": 1}, 112, 1e6, (422.71, 1343.4, 3473)),
        (LNG, 112, 1e6, (455.62, 1394.8, 3196.7)),
        ({"CO2": 1}, 308, 8.5e6, (617.6, 238.15, 8620.9)),
        ({"H2O": 1}, 600, 10e6, (49.773, 503.34, 5136.5)),
    ],
)
def test_without_eos_a_fluid_has_its_reference_equations_values(X, T, p, expected):
    state = Fluid(list(X)).flash(T=T, p=p, X=X)
    assert (state.rho, state.c, state.cp) == pytest.approx(expected, rel=1e-3)


def test_without_eos_hydrogen_warms_as_it_should_in_a_throttle():
    fluid = Fluid("H2")
    assert fluid.flash(p=1e5, h=fluid.flash(T=283.15, p=1e8).h).T == pytest.approx(329.8, abs=0.05)


@pytest.mark.parametrize(
    "keys",
    [
        {"kij": {"N2/CH4": 0.03}},
        {"kij": "predicted"},
        {"omega_a": 0.45724, "omega_b": 0.0778},
        {"species": [{"name": "N2", "kappa": 0.43}, "CH4"]},
        {"species": [{"name": "N2", "volume_shift": -4e-6}, "CH4"]},
        {"kij": {"N2/CH4": 0.03}, "volume_shift": False},
    ],
)
def test_a_constant_of_a_model_with_no_eos_means_peng_robinson_with_its_shift(keys):
    keys = {"species": ["N2", "CH4"]} | keys
    fluid = define_fluid(**keys)
    assert fluid == define_fluid(**{"eos": "peng-robinson", "volume_shift": True} | keys)
    assert load_stored(load_case(CASE | {"fluid": keys}).yaml).settings.fluid == fluid


@pytest.mark.parametrize(
    "keys", [{}, {"volume_shift": True}, {"species": [{"name": "N2", "Tc": 126.0}, "C12"]}]
)
def test_any_other_fluid_with_no_eos_is_autos(keys):
    keys = {"species": ["N2", "C12"]} | keys
    assert define_fluid(**keys) == define_fluid(eos="auto", **keys)


@pytest.mark.parametrize("datum", ["formation", "zero"])
@pytest.mark.parametrize("eos", EQUATIONS)
def test_h_e_and_s_have_one_datum_in_every_model(eos, datum):
    given = {"T": 298.15, "p": 1e-3, "Y": [0.5, 0.3, 0.2]}
    ideal, state = (
        Fluid(["CO", "N2", "H2O"], model, datum=datum).flash(**given)
        for model in ("ideal-gas", eos)
    )
    # The models' gas constants and molar masses differ by about 1e-5.
    assert state.h == pytest.approx(ideal.h, abs=0.1)
    assert state.e == pytest.approx(ideal.e, abs=5)
    assert state.s == pytest.approx(ideal.s, abs=0.2)
    assert state.gibbs == pytest.approx(ideal.gibbs, abs=60)
    assert ideal.h == pytest.approx(-4.658e6 if datum == "formation" else 0, rel=1e-3, abs=1e-6)


def test_listing_an_absent_species_does_not_move_h():
    dry = Fluid(["CH4", "ethane"]).flash(T=300, p=1e5, X=[0.7, 0.3])
    wet = Fluid(["CH4", "ethane", "H2O"]).flash(T=300, p=1e5, X=[0.7, 0.3, 0])
    assert wet.h == pytest.approx(dry.h, abs=300) and wet.s == pytest.approx(dry.s, abs=1)


def test_a_species_own_datum_holds_in_the_reference_model_too():
    species = [{"name": "CO2", "h_formation": "1 kJ/mol", "s_formation": 0}]
    fluid = Fluid(species)
    state = fluid.flash(T=298.15, p=1e-3)
    assert fluid.eos == "reference" and state.h * state.molar_mass == pytest.approx(1e3, rel=1e-4)
    with pytest.raises(InputError, match=r"datum: .*h_formation"):
        Fluid(species, datum="zero")


def later_release(monkeypatch):
    """Refit every bundled kij, and let `auto` pick another model."""
    monkeypatch.setattr(reading, "predicted", lambda *_: (Kij((0.0123,)), "refitted"))
    monkeypatch.setattr(auto, "pick", lambda *_: (EQUATIONS["peng-robinson"], "later"))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"eos": "auto", "kij": {"N2/CH4": 0.03}},
        {"eos": "SRK", "kij": "predicted"},
        {"eos": "cpa", "species": ["N2", "H2O", "He"]},
    ],
)
@pytest.mark.filterwarnings("ignore:kij. no value is known")
def test_a_run_keeps_its_model_and_kij_in_a_later_release(keys, tmp_path, monkeypatch):
    case = CASE | {"fluid": CASE["fluid"] | keys}
    first = load_case(case).settings.fluid
    vleflow.run(case, tmp_path, quiet=True)
    later_release(monkeypatch)
    assert load_case(case).settings.fluid != first
    stored = vleflow.open(tmp_path).fluid.definition
    assert stored == first and stored.origin.kij_sources == first.origin.kij_sources
    for end in (2e-4, 3e-4):
        resumed = vleflow.run(case, tmp_path, {"time.end": end}, resume=True, quiet=True)
        assert resumed.fluid.definition == first


def test_the_pinned_kij_serve_only_their_own_model():
    stored = load_case(CASE, {"fluid.eos": "PR78", "fluid.kij": "predicted"}).yaml
    assert yaml.safe_load(stored)["fluid"]["predicted_kij"].keys() == {"peng-robinson-1978"}
    other = load_stored(stored, {"fluid.eos": "SRK"}).settings.fluid
    assert other == define_fluid(CASE["fluid"]["species"], "SRK", "predicted")


@pytest.mark.parametrize("given", [0.1, {"cpa": []}, {"cpa": {"fitted": {"nitrogen/water": "x"}}}])
def test_faulty_pinned_kij_are_refused(given):
    with pytest.raises(InputError, match="predicted_kij"):
        Fluid(["N2", "H2O"], "cpa", predicted_kij=given)


def test_a_run_is_silent_when_it_resumes_unless_it_brings_a_kij_of_the_users(tmp_path):
    case = CASE | {"fluid": CASE["fluid"] | {"eos": "auto"}}
    vleflow.run(case, tmp_path / "first", quiet=True)
    assert not load_case(case, resumes=lambda _: tmp_path / "first").note
    vleflow.run(case, tmp_path / "other", {"fluid.kij": {"N2/C12": 0.1}}, quiet=True)
    with pytest.warns(vleflow.VleflowWarning, match="taken from the run.*N2/C12: 0.1"):
        load_case(case, resumes=lambda _: tmp_path / "other")


def test_a_run_does_not_go_on_with_a_kij_that_now_varies(tmp_path):
    vleflow.run(CASE, tmp_path, {"fluid.kij": "zero"}, quiet=True)
    with pytest.raises(InputError, match=r"fluid\.varying_kij: was none"):
        vleflow.run(CASE, tmp_path, {"fluid.kij": {"N2/CH4": [0, 1e-4]}}, resume=True)


def test_the_bundled_case_that_gives_an_entropy_has_the_temperature_that_it_names():
    settings = load_case("co2_sound_wave").settings
    s = settings.initial[0].state.pair["s"]
    assert Fluid.from_definition(settings.fluid).flash(p=15e6, s=s).T == pytest.approx(
        320, abs=0.02
    )
