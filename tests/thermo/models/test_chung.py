"""Chung's viscosity and conductivity, and Fuller's diffusion with Takahashi's correction."""

import itertools

import numpy as np
import pytest

from vleflow import InputError
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.parameters.species import bundled_names, find_species
from vleflow.thermo.transport import chung as transport
from vleflow.thermo.transport.chung_formulas import CHUNG

BENCHMARK = ["N2", "H2O", "n-hexane"]


def packed(species, eos="peng-robinson"):
    return transport.pack(define_fluid(species, eos))[0]


def values(record, T, p, v, x, beta=(1.0,)):
    """Viscosity, conductivity, and each species' diffusivity."""
    x = np.array(x, float, ndmin=2)
    v = np.array(v, float, ndmin=1)
    transport.evaluate(record, float(T), float(p), len(beta), np.array(beta, float), v, x)
    return np.array(
        [record["viscosity"], record["conductivity"], *record["diffusivity"][: x.shape[1]]]
    )


# T, p, molar density, viscosity and conductivity, from CoolProp 8.1.0.
COOLPROP = [
    ("N2", 300, 100000, 40.098, 1.7849e-05, 0.025972),
    ("N2", 300, 2e07, 7587, 2.3219e-05, 0.037795),
    ("N2", 90, 1e06, 26686, 0.00010384, 0.11992),
    ("CO2", 280, 1e07, 21319, 0.00010329, 0.11174),
    ("CH4", 120, 1e06, 25606, 9.9211e-05, 0.17304),
    ("n-hexane", 311, 2e07, 7705.8, 0.00032227, 0.12552),
    ("n-hexane", 500, 100000, 24.352, 1.0445e-05, 0.035486),
]


@pytest.mark.parametrize(("name", "T", "p", "rho", "viscosity", "conductivity"), COOLPROP)
def test_nonpolar_fluids_are_near_the_reference_correlations(
    name, T, p, rho, viscosity, conductivity
):
    found = values(packed([name]), T, p, 1 / rho, [1])
    assert found[:2] == pytest.approx([viscosity, conductivity], rel=0.2 if rho > 2e4 else 0.1)


def published_viscosity(members, x, T, v):
    """Chung's equations with their double sums, as he gives them."""
    Tc, vc, omega, M, dipole, kappa = (
        np.array([getattr(s, key) for s in members])
        for key in ("Tc", "vc", "omega", "molar_mass", "dipole", "association")
    )
    xx, M = np.outer(x, x), 1e3 * M
    sigma = 0.809 * np.outer(1e6 * vc, 1e6 * vc) ** (1 / 6)
    epsilon = np.sqrt(np.outer(Tc, Tc)) / 1.2593
    cube = (xx * sigma**3).sum()
    depth = (xx * epsilon * sigma**3).sum() / cube
    omega = (xx * np.add.outer(omega, omega) / 2 * sigma**3).sum() / cube
    root = (xx * epsilon * sigma**2 * np.sqrt(2 * np.outer(M, M) / np.add.outer(M, M))).sum()
    M = (root / (depth * cube ** (2 / 3))) ** 2
    Tc, vc, kappa = 1.2593 * depth, cube / 0.809**3, (xx * np.sqrt(np.outer(kappa, kappa))).sum()
    polar = 131.3**4 * cube * (xx * np.outer(dipole, dipole) ** 2 / sigma**3).sum() / (vc * Tc) ** 2
    E, y, t = CHUNG[:10] @ [1, omega, polar, kappa], 1e-6 * vc / (6 * v), T / depth
    G1 = (1 - y / 2) / (1 - y) ** 3
    G2 = E[0] * (1 - np.exp(-E[3] * y)) / y + E[1] * G1 * np.exp(E[4] * y) + E[2] * G1
    G2 /= E[0] * E[3] + E[1] + E[2]
    collision = 1.16145 / t**0.14874 + 0.52487 / np.exp(0.7732 * t) + 2.16178 / np.exp(2.43787 * t)
    reduced = t**0.5 / collision * (1 - 0.2756 * omega + 0.059035 * polar + kappa)
    reduced *= 1 / G2 + E[5] * y
    reduced += E[6] * y**2 * G2 * np.exp(E[7] + E[8] / t + E[9] / t**2)
    return 36.344e-7 * reduced * np.sqrt(M * Tc) / vc ** (2 / 3)


@pytest.mark.parametrize(
    ("names", "x", "T", "v"),
    [
        (["N2", "CO2", "n-hexane"], [0.2, 0.1, 0.7], 311, 1.1e-4),
        (["NH3"], [1], 520, 48.2e-6),
        (["ethanol"], [1], 311, 59e-6),
    ],
)
def test_nonpolar_mixtures_and_pure_polar_fluids_follow_the_published_equations(names, x, T, v):
    expected = published_viscosity([find_species(name) for name in names], x, T, v)
    assert values(packed(names), T, 2e7, v, x)[0] == pytest.approx(expected, rel=1e-12)


def test_conductivity_matches_an_independent_implementation():
    keys = {"Tc": 364.9, "vc": 184.6e-6, "omega": 0.142, "dipole": 0.4, "cp": 82.67 + R}
    record = packed([{"name": "propylene", "molar_mass": 0.042081, **keys}])
    dilute = values(record, 473, 1e-3, 1e6, [1])[0]
    # chemicals 1.5.2, Chung_dense, which is linear in the dilute viscosity that it is given
    expected = 0.0240322114419 + 2803.99111073 * dilute
    assert values(record, 473, 1.5e7, 172.1e-6, [1])[1] == pytest.approx(expected, rel=1e-8)


def test_a_mixture_of_twins_is_the_pure_fluid():
    s = find_species("N2")
    twin = {key: getattr(s, key) for key in ("molar_mass", "Tc", "pc", "omega", "vc")}
    twin |= {"cp": 29.1, "diffusion_volume": 18.5, "dipole": 1.4, "association": 0.1}
    a, b = {"name": "a", **twin}, {"name": "b", **twin}
    mixed = values(packed([a, b]), 150, 8e6, 6e-5, [0.3, 0.7])
    assert mixed[:3] == pytest.approx(values(packed([a]), 150, 8e6, 6e-5, [1]), rel=1e-12)


def test_a_binary_has_fullers_coefficient_for_both_species_at_any_composition():
    record = packed(["N2", "CO2"], eos="ideal-gas")
    a, b = find_species("N2"), find_species("CO2")
    M = 2e3 / (1 / a.molar_mass + 1 / b.molar_mass)
    section = (a.diffusion_volume ** (1 / 3) + b.diffusion_volume ** (1 / 3)) ** 2
    fuller = 1e-4 * 0.00143 * 298**1.75 / (1.01325 * M**0.5 * section)
    assert fuller == pytest.approx(1.67e-5, rel=0.05)  # as measured
    for x in (0, 1e-300, 0.3, 1):
        found = values(record, 298, 101325, R * 298 / 101325, [x, 1 - x])
        assert found[2:] == pytest.approx([fuller, fuller], rel=1e-12)


def test_takahashis_correction_passes_through_his_table():
    s = find_species("N2")
    T, p = 1.5 * s.Tc, 2 * s.pc
    real = values(packed(["N2"]), T, p, 0.8 * R * T / p, [1])[2]
    ideal = values(packed(["N2"], eos="ideal-gas"), T, p, R * T / p, [1])[2]
    chart = 1.03 * (1 - 0.696001 * 1.5**-3.3766) * (1 - 0.665702 * 1.5**-11.21674)
    assert real / ideal == pytest.approx(chart, rel=1e-12)


def test_diffusion_in_a_liquid_has_the_measured_size():
    found = values(packed(["CO2", "H2O"]), 298, 1e5, 18.07e-6, [0, 1])[2]
    assert 0.4 < found / 1.9e-9 < 2.5


def test_an_absent_species_changes_nothing():
    alone = values(packed(["N2", "n-hexane"]), 400, 2e7, 1.5e-4, [0.6, 0.4])
    for trace in (0.0, 1e-300, -1e-18):
        found = values(packed(BENCHMARK), 400, 2e7, 1.5e-4, [0.6, trace, 0.4])
        assert found[:2] == pytest.approx(alone[:2], rel=1e-12)
        assert found[[2, 4]] == pytest.approx(alone[2:], rel=2e-3)


def test_phases_combine_by_the_volume_average_of_logarithms():
    record = packed(BENCHMARK)
    x, v, beta = np.array([[0.99, 0.005, 0.005], [0, 1, 0]]), np.array([1.3e-4, 2e-5]), [0.6, 0.4]
    M = x @ define_fluid(BENCHMARK).molar_masses
    alone = np.array([values(record, 311, 2e7, v[k], x[k]) for k in range(2)])
    alone[:, 2:] *= (M / v)[:, None]
    expected = np.exp(beta * v / (beta @ v) @ np.log(alone))
    expected[2:] /= beta @ M / (beta @ v)
    assert values(record, 311, 2e7, v, x, beta) == pytest.approx(expected, rel=1e-12)
    assert values(record, 311, 2e7, v, x, [1, 0]) == pytest.approx(
        values(record, 311, 2e7, v[0], x[0])
    )


@pytest.mark.parametrize(
    "path",
    [
        lambda t: (311, 2e7, 1.2e-4, [1 - t, t, 0]),  # Chung's own rules have a pole on this one
        lambda t: (311, 2e7, 1.3e-4 - 1.1e-4 * t, [0, t, 1 - t]),
        lambda t: (100 + 100 * t, 8e6, 6e-5, [1, 0, 0]),  # on to Takahashi's chart
        lambda t: (170, 1e5 * 1e3**t, 1.4e-2 / 400**t, [1, 0, 0]),  # along it, and off its end
        lambda t: (311, 2e7, 1.3e-4, [0.05 * t, 0, 1 - 0.05 * t]),
    ],
)
def test_slopes_are_continuous(path):
    record = packed(BENCHMARK)

    def largest_bend(points):
        found = np.log([values(record, *path(t)) for t in np.linspace(0, 1, points)])
        return np.abs(np.diff(found, 2, axis=0)).max()

    # A second difference falls fourfold with half the step; at a kink only twofold.
    assert largest_bend(4001) < largest_bend(1001) / 10


def test_every_species_is_positive_and_finite_far_beyond_its_fluid_states():
    for s in map(find_species, bundled_names()):
        if s.Tc:
            record = packed([s.name, "H2O" if s.name != "water" else "He"])
            grid = itertools.product((0.05, 0.3, 0.7, 1.1, 3, 40), (1e-9, 0.5, 2, 3.5, 7), (1, 0.5))
            found = [
                values(record, Tr * s.Tc, Tr * dense * s.pc, s.vc / dense, [x, 1 - x])
                for Tr, dense, x in grid
            ]
            assert np.isfinite(found).all() and np.min(found) > 0, s.name


def test_a_species_without_critical_constants_is_refused_by_name():
    with pytest.raises(InputError, match="needs Tc, pc and omega of air"):
        packed([{"name": "air", "molar_mass": 0.029, "gamma": 1.4}, "He"], eos="ideal-gas")


def test_liquid_water_has_iapws_values_whatever_the_models_density():
    found = values(packed(["water"]), 311, 2e7, 21e-6, [1])
    assert found[:2] == pytest.approx([0.0006823, 0.636], rel=0.02)
