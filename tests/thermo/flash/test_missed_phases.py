"""Phases that the usual starts of a stability test do not lead to."""

from itertools import combinations

import numpy as np
import pytest
from flash_checks import PAIRS, again, assert_close
from soak import mixtures
from support.tangent_plane import Judge

from vleflow import FlashError, Fluid

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

SOUR = {"eos": "PR", "species": ["CH4", "H2S"], "kij": {"CH4/H2S": 0.08}}


def assert_found_by_every_pair(state):
    assert state.stable and not Judge(state.fluid)(state).wrong.any()
    for pair in PAIRS:
        back = again(state, pair)
        assert (back.phases, back.stable) == (state.phases, True)
        assert_close([back.T, back.p, back.rho], [state.T, state.p, state.rho], 1e-5)


# The densities were confirmed with the thermo library and with teqp.
@pytest.mark.parametrize(
    ("keys", "T", "p", "rho"),
    [
        (SOUR, 193.5, 44.8e5, "560.562"),
        ({"eos": "PR", "species": ["H2S", "water"], "kij": "tabulated"}, 377.2, 84.4e5, "623.409"),
        ({"species": ["CH4", "H2S"], "eos": "gerg-2008"}, 201.0, 52.2e5, "503.8"),
    ],
)
def test_a_light_liquid_forms_where_its_main_species_has_no_dense_root(keys, T, p, rho):
    state = Fluid(**keys).flash(T=T, p=p, X=[0.5, 0.5])
    assert f"{state.rho:.{len(rho) - 4}f}" == rho
    assert_found_by_every_pair(state)


def test_a_liquid_splits_at_middle_compositions():
    state = Fluid(["ethane", "methanol"], "PR").flash(T=304.0, p=40e5, X=[0.48, 0.52])
    assert_close(state.phase_X[:2, 0], [0.7350, 0.4160], atol=5e-5)
    assert_found_by_every_pair(state)


def test_four_phases_on_the_way_to_the_answer_are_tested_too():
    oils = ["n-hexane", "p-xylene", "n-tetradecane"]
    fluid = Fluid([*oils, "water", "1-propanol"], "PR", kij={f"water/{oil}": 0.48 for oil in oils})
    X = [0.082265, 0.035113, 0.013521, 0.115129, 0.753972]
    assert_found_by_every_pair(fluid.flash(T=259.6, p=6.93e5, X=X))


@pytest.mark.parametrize(
    ("keys", "T", "p"),
    [
        (SOUR, (186, 206), (35e5, 60e5)),
        (
            {"eos": "PR", "species": ["H2S", "n-tetradecane"], "kij": [[0, 0.14], [0.14, 0]]},
            (360, 385),
            (7e6, 1e7),
        ),
        ({"eos": "PR", "species": ["ethane", "methanol"]}, (295, 315), (30e5, 55e5)),
    ],
)
def test_binaries_beside_the_light_species_saturation_line(keys, T, p):
    rng, fluid = np.random.default_rng(0), Fluid(**keys)
    given = {"T": rng.uniform(*T, 1500), "p": rng.uniform(*p, 1500)}
    states = fluid.flash(**given, X=rng.dirichlet([2, 1], 1500))
    assert not Judge(fluid)(states).wrong.any()


@pytest.mark.parametrize(
    ("X", "kij", "T", "p"),
    [
        pytest.param(
            {
                "N2O": 0.13487,
                "CH4": 0.57232,
                "cyclopentane": 0.23361,
                "H2": 0.02762,
                "propane": 0.03158,
            },
            [-0.034, 0.109, 0.035, -0.004, 0.088, 0.009, 0.003, 0.098, -0.005, -0.007],
            216.8227,
            8109619.0,
            id="a gas beside its own critical point",
        ),
        pytest.param(
            {
                "nC15": 0.01709,
                "N2": 0.48217,
                "propane": 0.19079,
                "isobutene": 0.16547,
                "cyclohexane": 0.09403,
                "m-xylene": 0.05045,
            },
            [
                0.021,
                -0.035,
                -0.024,
                0.125,
                -0.023,
                -0.045,
                -0.043,
                0.068,
                -0.05,
                0.01,
                -0.02,
                0.048,
                0.012,
                -0.012,
                -0.019,
            ],
            220.6657,
            598076.0,
            id="a liquid whose species are all of low activity",
        ),
    ],
)
def test_a_third_phase_close_to_another(X, kij, T, p):
    pairs = dict(zip(map("/".join, combinations(X, 2)), kij, strict=True))
    state = Fluid(list(X), eos="soave-redlich-kwong", kij=pairs).flash(T=T, p=p, X=X)
    assert state.phases == 3 and not Judge(state.fluid)(state).wrong.any()


@pytest.mark.parametrize(
    ("X", "keys", "T", "p", "phases"),
    [
        pytest.param(
            {"HCl": 0.60162835, "ethane": 0.39837165},
            {"eos": "SRK", "kij": {"HCl/ethane": -0.042}},
            317.0594192, 6528888.79, 2, id="beside the critical point of an azeotrope",
        ),
        pytest.param(
            {"methanol": 0.3, "HCl": 0.6823, "SO2": 0.0177}, {"eos": "reference"},
            454.78, 2.85e6, 2, id="a dew of species that attract each other",
        ),
        pytest.param(
            {"1-propanol": 0.36537, "ammonia": 0.06401, "water": 0.00046, "R218": 0.57016},
            {"eos": "PR", "kij": {"ammonia/water": -0.358}},
            194.13, 12400.0, 3, id="a liquid of two species that are both of low activity",
        ),
        pytest.param(
            {"N2": 0.00669, "CO2": 0.48877, "CH4": 0.39902, "H2": 0.10552}, {"eos": "gerg-2008"},
            95.6, 8e5, 3, id="past a split that has a negative cv",
        ),
        pytest.param(
            {"CO2": 0.41796, "N2": 0.07441, "water": 0.48171, "O2": 0.0243, "Ar": 0.00162},
            {"eos": "eos-cg"}, 261.739, 5654123.0, 3, id="past a phase at the end of its root",
        ),
    ],
)  # fmt: skip
def test_states_that_the_soak_has_found_hard(X, keys, T, p, phases):
    state = Fluid(list(X), **keys).flash(T=T, p=p, X=X)
    assert state.phases == phases and not Judge(state.fluid)(state).wrong.any()


def test_a_split_just_inside_a_critical_point_is_found_by_every_pair():
    fluid, X = Fluid(["CH4", "propane", "n-heptane"], "PR"), [0.8, 0.15, 0.05]
    critical = fluid.envelope(X=X).critical
    states = fluid.flash(T=critical.T, p=critical.p * (1 - np.geomspace(1e-5, 1e-3, 30)), X=X)
    assert (states.phases == 2).all()
    for pair in PAIRS:
        assert (again(states, pair).phases == 2).all()


def test_two_nearly_critical_liquids_are_found_beside_their_vapour():
    X = {"R21": 0.1819970769077742, "ammonia": 0.6745408716093229, "CH4": 0.14346205148290295}
    fluid = Fluid(list(X), "peng-robinson", kij={}, solid_phases=False)
    p = 3950724.766 * (1 - np.geomspace(1e-7, 1e-4, 12))
    states = fluid.flash(T=187.58077524, p=p, X=X)
    assert (states.phases == 3).all() and not Judge(fluid)(states).wrong.any()
    assert_close(again(states, ("p", "h")).T, states.T, 1e-8)


def test_a_state_with_a_negative_heat_capacity_is_refused_with_that_cause():
    with pytest.raises(FlashError, match="negative heat capacity"):
        Fluid("H2", eos="reference").flash(T=15.0, p=1e9)


def test_the_soak_of_mixtures_passes_and_its_judge_sees_a_phase_withheld(capsys):
    assert mixtures.main(["12"]) == 0
    assert "| 12 mixtures |" in capsys.readouterr().out
    for keys in (SOUR, {"species": ["CH4", "H2S"], "eos": "gerg-2008"}):
        lone = Fluid(**keys, max_phases=1)
        assert Judge(lone)(lone.flash(T=193.5, p=60e5, X=[0.5, 0.5])).unstable.all()
