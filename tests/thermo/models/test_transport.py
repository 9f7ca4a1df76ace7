"""The viscosity, conductivity and diffusivities of a state, which are `transport: auto`'s."""

import numpy as np
import pytest

from vleflow import Fluid, InputError
from vleflow.thermo.parameters.eos.table import EQUATIONS
from vleflow.thermo.parameters.species import bundled_names, find_species

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")


def values(state):
    return np.column_stack([state.viscosity, state.conductivity, np.atleast_2d(state.diffusivity)])


def both(state):
    return [state.viscosity, state.conductivity]


# T, p, viscosity and conductivity, from CoolProp 8.1.0.
COOLPROP = [
    ("N2", 300, 1e5, 1.785e-05, 0.02597),
    ("N2", 80, 1e6, 0.000146, 0.1391),
    ("CH4", 115, 1e6, 0.0001099, 0.1801),
    ("H2", 21, 5e5, 1.321e-05, 0.1044),
    ("H2", 300, 7e7, 1.107e-05, 0.2491),
    ("He", 300, 2e7, 2.055e-05, 0.1676),
    ("CO2", 280, 1e7, 0.0001033, 0.1117),
    ("R152a", 273, 3e5, 0.0002174, 0.1126),
    ("cyclohexane", 298, 1e5, 0.0008935, 0.1182),
    ("NH3", 280, 2e6, 0.0001544, 0.5116),
    ("methanol", 300, 1e5, 0.0005294, 0.1999),
    ("n-dodecane", 363, 1.5e8, 0.001886, 0.1663),
    ("n-hexane", 500, 1e5, 1.045e-05, 0.03549),
]


@pytest.mark.parametrize(("eos", "rel"), [("auto", 0.05), ("peng-robinson", 0.1), ("cpa", 0.1)])
@pytest.mark.parametrize(("name", "T", "p", "viscosity", "conductivity"), COOLPROP)
def test_pure_fluids_have_their_reference_values(eos, rel, name, T, p, viscosity, conductivity):
    state = Fluid(name, eos).flash(T=T, p=p)
    assert both(state) == pytest.approx([viscosity, conductivity], rel=rel)


def test_conductivity_peaks_near_a_critical_point_and_is_finite_at_it():
    fluid = Fluid("CO2")
    assert fluid.flash(T=315, p=9e6).conductivity == pytest.approx(0.06377, rel=0.1)  # CoolProp
    along = fluid.flash(T=[304.13, 315, 350], rho=467.6).conductivity
    assert 0.5 > along[0] > along[1] > along[2]


@pytest.mark.parametrize(
    ("name", "vdi"), [("n-hexadecane", [1.970e-3, 0.1372]), ("ethylene glycol", [7.727e-3, 0.2569])]
)
def test_liquids_without_a_reference_equation_agree_with_another_handbook(name, vdi):
    assert both(Fluid(name).flash(T=320, p=1e5)) == pytest.approx(vdi, rel=0.1)


def test_a_users_own_species_is_estimated_from_its_critical_constants():
    own = {"name": "own", "molar_mass": 0.1002, "Tc": 540.2, "pc": 2.736e6, "omega": 0.349}
    state = {"T": [300, 400, 600, 600], "p": [1e5, 2e7, 1e5, 1e7]}
    estimate = Fluid([own | {"cp": 210}]).flash(**state).viscosity
    assert estimate == pytest.approx(Fluid("n-heptane").flash(**state).viscosity, rel=0.27)


# T, p, and the IAPWS viscosity and conductivity, from CoolProp.
WATER = [
    (280.0, 100000.0, 0.001434, 0.572),
    (311.0, 20000000.0, 0.0006823, 0.636),
    (311.0, 240000000.0, 0.0007461, 0.7221),
    (450.0, 2000000.0, 0.0001535, 0.6735),
    (400.0, 100000.0, 1.328e-05, 0.02682),
    (900.0, 5000000.0, 3.39e-05, 0.08627),
]


@pytest.mark.parametrize("others", [[], ["N2", "n-hexane"]])
@pytest.mark.parametrize("eos", ["auto", "peng-robinson", "cpa"])
def test_water_has_iapws_values_with_any_model(eos, others):
    T, p, *expected = np.transpose(WATER)
    state = Fluid(["water", *others], eos).flash(T=T, p=p, X={"water": 1})
    np.testing.assert_allclose(both(state), expected, rtol=0.02)


# T, the first one's mole fraction, and Cantera's multicomponent mu, k and D at 1 bar.
@pytest.mark.parametrize("eos", ["auto", "ideal-gas"])
@pytest.mark.parametrize(
    ("first", "second", "T", "x", "expected"),
    [
        ("H2", "O2", 300, 0.5, [1.948e-05, 0.0767, 8.183e-05]),
        ("H2", "N2", 1000, 0.3, [4.073e-05, 0.1283, 0.0005928]),
        ("He", "N2", 300, 0.5, [1.956e-05, 0.0605, 7.278e-05]),
        ("He", "Ar", 300, 0.3, [2.375e-05, 0.03663, 7.637e-05]),
        ("H2", "CO2", 600, 0.7, [2.619e-05, 0.1667, 0.0002212]),
        ("CH4", "N2", 300, 0.5, [1.498e-05, 0.03075, 2.271e-05]),
    ],
)
def test_dilute_binaries_follow_kinetic_theory(eos, first, second, T, x, expected):
    state = Fluid([first, second], eos).flash(T=T, p=1e5, X=[x, 1 - x])
    assert values(state)[0] == pytest.approx([*expected, expected[-1]], rel=0.07)


@pytest.mark.parametrize("given", [{"name": "H2O"}, {"name": "CO2", "diffusion_volume": 50}])
def test_water_vapour_and_a_given_diffusion_volume_follow_fuller(given):
    fluid = Fluid([given, "N2"], "ideal-gas")
    size = sum(s.diffusion_volume ** (1 / 3) for s in fluid.definition.species)
    fuller = 1.43e-7 * 350**1.75 / ((2e3 / np.sum(1 / fluid.molar_masses)) ** 0.5 * size**2)
    assert fluid.flash(T=350, p=1e5, X=[0.1, 0.9]).diffusivity == pytest.approx(fuller, rel=1e-9)


# The mass fraction, and Melinder's viscosity and conductivity at 285 K, from CoolProp.
@pytest.mark.parametrize(
    ("name", "Y", "expected"),
    [
        ("ethylene glycol", 0.4, [0.003695, 0.419]),
        ("methanol", 0.35, [0.002381, 0.4031]),
        ("NH3", 0.1, [0.001407, 0.5164]),
    ],
)
def test_solutions_in_water_are_near_their_measured_values(name, Y, expected):
    state = Fluid([name, "water"]).flash(T=285, p=1e6, Y=[Y, 1 - Y])
    assert both(state) == pytest.approx(expected, rel=0.2)


def test_liquid_air_from_its_parts_is_coolprops():
    state = Fluid(["N2", "O2", "Ar"]).flash(T=80, p=5e5, X=[0.781, 0.21, 0.009])
    assert both(state) == pytest.approx([1.614e-4, 0.1386], rel=0.07)


def test_a_dissolved_gas_thins_a_liquid_and_diffuses_as_in_one():
    state = Fluid(["CH4", "n-decane"]).flash(T=311, p=2e7, X=[[x, 1 - x] for x in (0, 0.2, 0.4)])
    assert np.all(np.diff(state.viscosity) < 0) and state.viscosity[-1] > 0.3 * state.viscosity[0]
    soda = Fluid(["CO2", "water"]).flash(T=298, p=5e6, X=[0.005, 0.995])
    assert values(soda)[0, :3] == pytest.approx([0.89e-3, 0.607, 1.9e-9], rel=0.12)


def test_phases_combine_by_the_volume_average_of_logarithms():
    fluid = Fluid(["N2", "n-hexane"], "peng-robinson", max_phases=2)
    state = fluid.flash(T=311, p=5e6, X=[0.3, 0.7])
    phases = Fluid(fluid.species, fluid.eos, max_phases=1).flash(T=311, p=5e6, X=state.phase_X[:2])
    volumes = state.phase_mass_fractions[:2] * state.rho / phases.rho
    assert both(state) == pytest.approx(np.exp(np.log(both(phases)) @ volumes), rel=1e-8)


@pytest.mark.parametrize(
    "path",
    [
        lambda t: (280 + 600 * t, 1e8, [0, 1, 0]),
        lambda t: (140, 1e5 * 1e4**t, [1, 0, 0]),
        lambda t: (750, 5e7, np.column_stack([0.5 * (1 - t), t, 0.5 * (1 - t)])),
    ],
)
def test_slopes_are_continuous(path):
    fluid = Fluid(["N2", "H2O", "n-hexane"], "peng-robinson", max_phases=1)

    def largest_bend(points):
        T, p, X = path(np.linspace(0, 1, points))
        return np.abs(np.diff(np.log(values(fluid.flash(T=T, p=p, X=X))), 2, axis=0)).max()

    # A second difference falls fourfold with half the step; at a kink only twofold.
    assert largest_bend(4001) < largest_bend(1001) / 10


def assert_sane(state):
    found = values(state)[state.converged]
    assert len(found) > len(state) / 2
    assert np.all((found > 0) & (found < np.inf)), state.fluid
    assert found[:, 0].max() < 1e3 and found[:, 1].max() < 10, state.fluid


def test_every_species_is_positive_and_bounded_from_far_below_freezing_to_3000_k_and_1_gpa():
    for s in map(find_species, bundled_names()):
        if s.Tc:
            T, p = np.meshgrid(np.geomspace(0.15 * s.Tc, 3000, 9), [1, 1e5, 1e7, 1e9])
            assert_sane(
                Fluid(s.name, "peng-robinson").flash(T=T.ravel(), p=p.ravel(), errors="mask")
            )


@pytest.mark.parametrize("eos", EQUATIONS)
def test_so_is_a_mixture_in_every_model(eos):
    random = np.random.default_rng(0)
    T, p = np.exp(random.uniform(np.log([200, 1]), np.log([3000, 1e9]), (60, 2))).T
    X = random.dirichlet([0.3] * 3, 60)
    assert_sane(Fluid(["N2", "CO2", "water"], eos).flash(T=T, p=p, X=X, errors="mask"))


def test_a_species_without_critical_constants_is_refused_by_name():
    fluid = Fluid([{"name": "heavy", "molar_mass": 0.029, "gamma": 1.4}], "ideal-gas")
    with pytest.raises(InputError, match="needs Tc, pc and omega of heavy"):
        _ = fluid.flash(T=300, p=1e5).viscosity
