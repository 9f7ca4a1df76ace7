"""The keys of a fluid: what they mean, and how a wrong one is refused."""

import json
import math
import subprocess
import sys
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.integrate import quad

import vleflow
from vleflow import InputError
from vleflow.cases.loading.loader import load_fluid
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.cp_formula import evaluate_slope
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.parameters.species import Species, find_species

AIR = {"name": "air", "molar_mass": "28.97 g/mol", "gamma": 1.4}
DIPPR = [33298, 79933, 2086.9, 41602, 991.96]
NASA7 = [3.5, 1e-3, -2e-7, 1e-11, 0.0, -1000.0, 4.0]
NASA9 = [2e4, -100.0, *NASA7]


def heat_capacity(**form):
    return define_fluid([{"name": "N2", **form}], "PR").species[0].cp


def test_a_mapping_with_a_known_name_overrides_only_its_keys():
    s = define_fluid([{"name": "C1", "pc": "45.4 bar"}], "PR").species[0]
    assert s.pc == pytest.approx(45.4e5)
    assert (s.Tc, s.cp) == (find_species("methane").Tc, find_species("methane").cp)


def test_a_constant_cp_has_its_datum_at_room_temperature():
    cp = define_fluid([AIR], eos="ideal-gas").species[0].cp
    assert cp.at(298.15) == pytest.approx((3.5, 0, 0), abs=1e-14)


def dippr107(T):
    A, B, C, D, E = DIPPR
    return (A + B * (C / T / math.sinh(C / T)) ** 2 + D * (E / T / math.cosh(E / T)) ** 2) / 1e3 / R


@pytest.mark.parametrize(
    ("form", "formula"),
    [
        ({"cp": "35.7 J/mol/K"}, lambda T: 35.7 / R),
        ({"dippr107": DIPPR}, dippr107),
        (
            {"nasa7": {"T": [200, 2000], "coefficients": NASA7}},
            lambda T: np.polyval(NASA7[4::-1], T),
        ),
        (
            {"nasa9": {"T": [200, 2000], "coefficients": [NASA9]}},
            lambda T: np.polyval(NASA9[6::-1], T) / T**2,
        ),
    ],
)
def test_each_form_of_cp_gives_its_formula_and_its_integrals(form, formula):
    fit = heat_capacity(**form)
    assert fit.at(700)[0] == pytest.approx(formula(700), rel=1e-13)
    slope = 700 * (formula(700.01) - formula(699.99)) / 0.02
    assert evaluate_slope(fit.record(), 700) == pytest.approx(slope, rel=1e-7)
    # Over both ends of the range, into the extrapolation.
    (_, h0, s0), (_, h1, s1) = fit.at(100), fit.at(3000)
    h, s = (
        quad(lambda T, k=k: fit.at(T)[0] / T**k, 100, 3000, points=[200, 2000])[0] for k in (0, 1)
    )
    assert (3000 * h1 - 100 * h0, s1 - s0) == pytest.approx((h, s), rel=1e-9)


def test_nasa_polynomials_keep_their_own_datum():
    _, h, _ = heat_capacity(nasa7={"T": [200, 2000], "coefficients": NASA7}).at(500)
    assert h == pytest.approx(sum(a * 500**k / (k + 1) for k, a in enumerate(NASA7[:5])) - 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"species": []}, "species: needs a list"),
        ({"species": ["N2", "nitrogen"]}, "species.1: nitrogen repeats N2"),
        ({"species": [False]}, "YAML reads NO as false"),
        ({"species": [AIR]}, "air has no Tc, pc, omega"),
        ({"species": [{"name": "fuel", "Tc": 600}]}, "needs molar_mass and cp"),
        ({"species": [{"name": "N2", "molar_mass": 28}]}, "a bare number is in kg/mol"),
        ({"species": [{"name": "N2", "omgea": 0.1}]}, "did you mean omega"),
        ({"species": [{"name": "N2", "Tc": math.nan}]}, "species.0.Tc"),
        ({"species": [{"name": "N2", "cp": 30, "gamma": 1.4}]}, "give only one of"),
        ({"species": [{"name": "N2", "dippr107": [33, 80, 2087, 42, 992]}]}, "J/kmol/K"),
        ({"species": [{"name": "N2", "volume_shift": 1e-6}]}, "volume_shift: true"),
        ({"eos": "peng-robinsen"}, "eos: .* did you mean peng-robinson"),
        ({"kij": {"N2/CO2": 0.1}}, "'CO2' is not among the species"),
        ({"kij": {"N2/H2O": 0.1, "H2O/N2": 0.2}}, "given twice"),
        ({"kij": {"N2/H2O": 48}}, "between -1 and 1"),
        ({"kij": [[0, 0.1], [0.2, 0]]}, "symmetric"),
        ({"kij": "tabulated", "eos": "soave-redlich-kwong"}, "the table is for Peng-Robinson"),
        ({"kij": {"N2/H2O": 0.1}, "eos": "gerg-2008"}, "only the cubic models"),
        ({"volume_shift": True, "eos": "eos-cg"}, "only the cubic models"),
        ({"max_phases": 4}, "max_phases: must be 1, 2 or 3"),
        ({"species": ["C12"], "eos": "gerg-2008"}, "lacks C12; it has methane, nitrogen, .*argon"),
        ({"species": ["C16"], "eos": "reference"}, "reference lacks C16; try `eos: auto`"),
        ({"species": ["R32", "He"], "eos": "reference"}, "no mixing parameters for R32/He"),
        ({"species": ["CH4"], "eos": "eos-cg"}, "lacks CH4; it has carbon dioxide, water,"),
        ({"species": [{"name": "N2", "Tc": 126}], "eos": "gerg-2008"}, "own constants .*remove Tc"),
    ],
)
def test_a_wrong_key_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        define_fluid(**{"eos": "PR", "species": ["N2", "H2O"], **keys})


def test_all_faults_are_reported_together():
    with pytest.raises(InputError) as caught:
        define_fluid(["N3", "H2O", "C4H10"], "PR", max_phases=0)
    keys = [line.split(":")[0] for line in str(caught.value).splitlines()]
    assert keys == ["species.0", "species.2", "max_phases"]


def test_fractions_come_by_any_name_and_only_rounding_is_normalised():
    definition = define_fluid(["N2", "H2O", "n-hexane"], "PR")
    assert definition.fractions({"water": "5 %", "nitrogen": 0.95}) == pytest.approx(
        [0.95, 0.05, 0]
    )
    assert definition.fractions([0.333] * 3) == pytest.approx([1 / 3] * 3, rel=1e-15)
    for given, message in (
        ([95, 5, 0], "per cent"),
        ([1.1, -0.1, 0], "negative"),
        ([1], "each of"),
    ):
        with pytest.raises(InputError, match=message):
            definition.fractions(given)


def test_identity_ignores_spelling_but_no_physics():
    identity = define_fluid(["N2", "H2O"], "PR").identity()
    assert json.loads(json.dumps(identity)) == define_fluid(["nitrogen", "steam"], "PR").identity()
    for keys in ({"kij": {"N2/H2O": 0.1}}, {"volume_shift": True}, {"eos": "gerg-2008"}):
        assert define_fluid(["N2", "H2O"], **{"eos": "PR"} | keys).identity() != identity


def test_identity_ignores_a_new_key_at_its_default():
    @dataclass(frozen=True)
    class Later(Species):
        colour: float = 0.0

    fluid = define_fluid(["N2"], "PR")
    same, other = (Later(**vars(fluid.species[0]), colour=colour) for colour in (0.0, 1.0))
    assert replace(fluid, species=(same,)).identity() == fluid.identity()
    assert replace(fluid, species=(other,)).identity() != fluid.identity()


def test_the_fluid_of_a_released_run_keeps_its_identity(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[2] / "data" / "release_0.1.0.zip") as archive:
        archive.extractall(tmp_path)
    run = vleflow.open(tmp_path / "run")
    assert define_fluid(**yaml.safe_load(run.case)["fluid"]).identity() == run.physics["fluid"]


@pytest.mark.parametrize(
    ("alias", "name"), [("PR", "peng-robinson"), ("srk", "soave-redlich-kwong")]
)
def test_a_model_has_its_usual_abbreviation(alias, name):
    assert define_fluid("N2", eos=alias).eos == load_fluid("N2", {"fluid.eos": alias}).eos == name


def test_a_definition_loads_no_compiler_and_a_cubic_model_nothing_of_the_multifluids():
    script = """
import sys
from vleflow.thermo.parameters.definition import define_fluid
definition = define_fluid(["N2", "H2O"], "PR")
assert "numba" not in sys.modules
import vleflow
vleflow.Fluid.from_definition(definition).flash(T=300.0, p=1e5, X=[0.5, 0.5])
assert not [name for name in sys.modules if "multifluid" in name]
"""
    subprocess.run([sys.executable, "-P", "-c", script], check=True)
