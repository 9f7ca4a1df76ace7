"""The CPA model: against thermopack, against the cubic that it contains, and against nature."""

import json
from pathlib import Path

import numpy as np
import pytest
from flash_checks import PAIRS, again, assert_close, assert_same

from vleflow import Fluid, InputError
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.eos.cpa import cpa_data

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

CASES = json.loads((Path(__file__).parents[2] / "data" / "cpa.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(case["kij"]) or "water")
def test_it_agrees_with_thermopack_on_the_same_constants(case):
    fluid = Fluid(case["species"], "cpa", case["kij"])
    for given in case["states"]:
        T, p, expected = given["T"], given["p"], given["phases"]
        state = fluid.flash(T=T, p=p, X=given["X"])
        assert state.phases == len(expected)
        for phase in expected:
            x = np.array(phase["x"])
            assert np.abs(state.phase_X[: state.phases] - x).max(axis=1).min() < 1e-6
            real, ideal = (fluid.phase(T=T, p=p, n=x, kind=k) for k in ("stable", "ideal-gas"))
            assert_close(real.V.value, phase["v"], 1e-6)
            assert_close(real.ln_phi.value, phase["ln_phi"], atol=1e-6)
            assert_close(real.H.value - ideal.H.value, phase["h"], 1e-6, 1e-6 * R * T)
            assert_close(real.H.dT - ideal.H.dT, phase["cp"], 1e-6, 1e-6 * R)


@pytest.mark.parametrize("shifted", [False, True])
def test_without_bonds_it_is_soave_redlich_kwong(shifted):
    species, rng = ["CH4", "CO2", "propane", "n-hexane", "n-decane"], np.random.default_rng(0)
    given = {"T": rng.uniform(220, 600, 300), "p": 10 ** rng.uniform(4, 7.7, 300)}
    given["X"] = rng.dirichlet(np.full(5, 0.5), 300)
    cpa, srk = (Fluid(species, eos, "predicted", volume_shift=shifted) for eos in ("cpa", "SRK"))
    state, other = cpa.flash(**given), srk.flash(**given)
    assert_same(state, other)
    assert_close(state.c, other.c, 1e-6)


@pytest.mark.parametrize("name", cpa_data()["species"])
def test_the_bundled_constants_give_the_vapour_pressure_and_the_liquid(name):
    fluid = Fluid(name, "cpa")
    T = 0.65 * fluid.definition.species[0].Tc
    liquid = fluid.flash(T=T, beta=0.0)
    assert liquid.p == pytest.approx(
        fluid.vapor_pressure(T)[0], rel=0.2 if name == "propylene glycol" else 0.07
    )
    assert liquid.molar_mass / liquid.rho == pytest.approx(fluid.liquid_volume(T)[0], rel=0.025)


@pytest.mark.parametrize(
    "name", ["methanol", "ethanol", "1-propanol", "2-propanol", "MEG", "DEG", "TEG", "PG", "NH3"]
)
def test_what_mixes_with_water_in_nature_does_in_the_model(name):
    x = np.linspace(0.02, 0.98, 25)
    T = np.array([[285.0], [320.0], [360.0]])
    state = Fluid([name, "water"], "cpa").flash(T=T, p=1e7, X=np.column_stack([x, 1 - x]))
    assert (state.phases == 1).all()


# At 25 degC under 1 atm of the gas, from Henry's constants of the IAPWS guideline G7-04.
@pytest.mark.parametrize(
    ("name", "x"),
    [("N2", 1.2e-5), ("O2", 2.3e-5), ("H2", 1.4e-5), ("CH4", 2.5e-5), ("CO2", 6.1e-4)],
)
def test_gases_dissolve_in_water_as_they_do_in_nature(name, x):
    state = Fluid([name, "water"], "cpa").flash(T=298.15, p=104500.0, X=[0.5, 0.5])
    assert state.phase_X[1, 0] == pytest.approx(x, rel=0.15)


def test_hexane_and_water_dissolve_in_each_other_as_they_do_in_nature():
    state = Fluid(["n-hexane", "water"], "cpa").flash(T=298.15, p=5e5, X=[0.5, 0.5])
    assert state.phase_X[1, 0] == pytest.approx(2.1e-6, rel=0.3)
    assert 3e-4 < state.phase_X[0, 1] < 8e-4


def test_hot_water_dissolves_as_much_hexane_as_was_measured():
    """Measured in doi 10.1021/je025659u. The pressure keeps both liquid, and hardly matters."""
    state = Fluid(["n-hexane", "water"], "auto").flash(T=443.15, p=5e6, X=[0.05, 0.95])
    assert state.phases == 2 and state.beta == 0
    assert state.phase_X[1, 0] == pytest.approx(4.8e-5, rel=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_every_pair_finds_the_states_of_random_wet_mixtures(seed):
    rng = np.random.default_rng(seed)
    others = ["methanol", "MEG", "CO2", "H2S", "N2", "CH4", "n-heptane", "toluene"]
    fluid = Fluid(["water", *rng.choice(others, 3, replace=False).tolist()], "cpa")
    T, p = rng.uniform(270, 700, 100), 10 ** rng.uniform(4, 8, 100)
    state = fluid.flash(T=T, p=p, X=rng.dirichlet(np.full(4, 0.6), 100))
    for pair in PAIRS[:4]:
        assert_same(again(state[state.stable], pair), state[state.stable], 1e-6)


def test_a_volume_shift_moves_no_phase_boundary():
    plain, shifted = (
        Fluid(["N2", "water", "n-hexane"], "cpa", volume_shift=shift).flash(
            T=311.0, p=2e7, X=[0.3, 0.3, 0.4]
        )
        for shift in (False, True)
    )
    assert_close(shifted.phase_X, plain.phase_X, 1e-8)
    assert shifted.phase_rho[1] > 1.05 * plain.phase_rho[1]


@pytest.mark.parametrize(
    ("species", "eos", "message"),
    [
        ({"name": "water", "Tc": 650}, "cpa", "has its own constants for water: remove Tc"),
        ({"name": "N2", "cpa": {"a0": 0.1, "b": 3e-5, "c1": 0.5}}, "PR", "does not use"),
        ({"name": "N2", "cpa": {"a0": 0.1, "b": 3e-5}}, "cpa", "needs c1"),
        ({"name": "N2", "cpa": {"a0": 0.1, "b": 0.03, "c1": 0.5}}, "cpa", "cpa.b: must be between"),
        ({"name": "N2", "cpa": {"a0": 1, "b": 3e-5, "c1": 1, "donors": 1}}, "cpa", "needs epsilon"),
    ],
)
def test_constants_that_would_do_nothing_or_are_not_whole_are_refused(species, eos, message):
    with pytest.raises(InputError, match=message):
        Fluid([species], eos)
