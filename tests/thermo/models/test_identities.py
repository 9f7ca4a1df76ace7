"""Every property of a state, against identities and finite differences, for every model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from flash_checks import PAIRS, again, assert_close, assert_same

from vleflow import Fluid
from vleflow.thermo.parameters.eos.table import EQUATIONS

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

# T, p, mole fractions and the number of phases: gas, liquid, dense gas, and splits of each kind.
WET_HEXANE = [
    (600.0, 2e6, [0.6, 0.2, 0.2], 1),
    (400.0, 2e7, [0.02, 0.0001, 0.9799], 1),
    (700.0, 6e7, [0.7, 0.2, 0.1], 1),
    (400.0, 5e6, [0.5, 0.002, 0.498], 2),
    (330.0, 2e7, [0.01, 0.5, 0.49], 2),
    (380.0, 5e6, [0.3, 0.3, 0.4], 3),
]
WET_CO2 = [
    (600.0, 2e6, [0.6, 0.2, 0.2], 1),
    (285.0, 2e7, [0.02, 0.0002, 0.9798], 1),
    (350.0, 5e6, [0.2, 0.5, 0.3], 2),
    (280.0, 6e6, [0.05, 0.3, 0.65], 3),
]
HEXANE = ["N2", "H2O", "n-hexane"]
# With no kij, six species have a reduced basis.
ALKANES = ["CH4", "ethane", "propane", "n-hexane", "n-decane", "H2O"]
WET_OIL = [
    (700.0, 5e6, [0.3, 0.1, 0.1, 0.1, 0.2, 0.2], 1),
    (400.0, 5e6, [0.4, 0.1, 0.1, 0.1, 0.298, 0.002], 2),
    (360.0, 3e6, [0.3, 0.1, 0.1, 0.1, 0.2, 0.2], 3),
]
KIJ = {"N2/H2O": 0.48, "N2/n-hexane": 0.15, "H2O/n-hexane": 0.48}
# Two of the states lie beyond either end of the range, where the formula levels off.
VARYING = {
    "N2/H2O": {"T": [350, 650], "coefficients": [0.9, 1e-4, -250.0]},
    "N2/n-hexane": [0.1, 1e-4, 10.0, -1e-7, 2e3],
    "H2O/n-hexane": 0.48,
}
OILS = ["N2", "CH4", "ethane", "propane", "n-butane", "n-hexane", "n-octane", "n-decane", "C12"]
ONE_VARIES = {"N2/C12": [0.0, 0.0, 80.0]}
GASSY_OIL = [(750.0, 5e6, [0.2] + [0.1] * 8, 1), (400.0, 5e6, [0.2] + [0.1] * 8, 2)]
GLYCOL = ["CO2", "water", "methanol", *OILS[1:]]
SOLVATED = {"eos": "cpa", "kij": {"CO2/water": [0.9, 0.0, -250.0], "others": "zero"}}
WET_GAS = [
    (750.0, 2e7, [0.1, 0.2, 0.1, 0.25] + [0.05] * 7, 1),
    (350.0, 5e6, [0.1, 0.2, 0.1, 0.25] + [0.05] * 7, 3),
]
# R125's, ammonia's and methanol's reference equations each have terms of their own kind.
BLEND = [(420.0, 8e6, [0.5, 0.5], 1), (280.0, 2e7, [0.5, 0.5], 1)]
# Every model in the table is tried on wet hexane, unless it needs other species or states.
MODELS = {
    **{
        name: (HEXANE, {"eos": name}, WET_HEXANE[:1] if row.ideal else WET_HEXANE)
        for name, row in EQUATIONS.items()
    },
    "peng-robinson-1978": (ALKANES, {"eos": "peng-robinson-1978"}, WET_OIL),
    "soave-redlich-kwong": (HEXANE, {"eos": "soave-redlich-kwong", "kij": KIJ}, WET_HEXANE),
    "cpa": (HEXANE, {"eos": "cpa", "volume_shift": True}, WET_HEXANE),
    "cpa, with two donors, solvation and a reduced basis": (GLYCOL, SOLVATED, WET_GAS),
    "peng-robinson, kij(T)": (HEXANE, {"kij": VARYING}, WET_HEXANE),
    "soave-redlich-kwong, kij(T), reduced": (OILS, {"eos": "SRK", "kij": ONE_VARIES}, GASSY_OIL),
    "reference, R125": (["R125", "R32"], {"eos": "reference"}, BLEND),
    "reference, ammonia": (["NH3", "R134a"], {"eos": "reference"}, BLEND),
    "reference, methanol": (["methanol", "ethanol"], {"eos": "reference"}, BLEND),
    "eos-cg": (["N2", "H2O", "CO2"], {"eos": "eos-cg"}, WET_CO2),
    "peng-robinson, shifted": (HEXANE, {"kij": KIJ, "volume_shift": True}, WET_HEXANE),
}
STEP, RTOL = 2e-4, 2e-6


@cache
def _states(model):
    species, keys, rows = MODELS[model]
    T, p, X, phases = map(np.array, zip(*rows, strict=True))
    state = Fluid(species, **keys).flash(T=T, p=p, X=X)
    np.testing.assert_array_equal(state.phases, phases)
    return state


@pytest.fixture(params=MODELS)
def state(request):
    return _states(request.param)


@pytest.mark.parametrize("model", [name for name in MODELS if "reduced" in name])
def test_the_fluids_that_are_meant_to_have_a_reduced_basis_do(model):
    assert _states(model).fluid._engine.model.basis is not None


def difference(function, step):
    """The fourth-order central difference at 0."""
    near, far = (function(k * step) - function(-k * step) for k in (1, 2))
    return (8 * near - far) / (12 * step)


def slope(state, of, by, fixed):
    """d(of)/d(by) at a fixed third quantity, from flashes."""

    def value(change):
        given = {by: getattr(state, by) + change, fixed: getattr(state, fixed)}
        return getattr(state.fluid.flash(**given, X=state.X), of)

    return difference(value, STEP * getattr(state, by) * (0.2 if by == "T" else 1))


def test_the_phases_add_up_and_have_the_fugacities_of_the_gibbs_energy(state):
    R, fluid = state.fluid.definition.gas_constant, state.fluid
    masses = state.phase_mass_fractions
    assert_close(state.Z * state.rho * R * state.T / state.molar_mass, state.p, 1e-14)
    assert_close((masses * state.phase_h).sum(-1), state.h, 1e-10)
    assert_close((masses / np.maximum(state.phase_rho, 1e-9)).sum(-1), 1 / state.rho, 1e-10)
    for k, count in enumerate(state.phases):
        f, T = state.phase_fugacities[k], state.T[k]
        assert_close(f[:count], f[:1], 1e-8)
        assert not f[count:].any() and not state.phase_h[k, count:].any()
        gas = fluid.phase(T=T, p=f[0].sum(), n=f[0], kind="ideal-gas")
        molar = (gas.H.dn - T * gas.S.dn) @ state.X[k]
        assert_close(state.gibbs[k] * state.molar_mass[k], molar, atol=1e-8 * R * T)
        last = fluid.flash(T=T, p=state.p[k] * (1 + 1e-9), X=state.phase_X[k, count - 1])
        assert_close(state.phase_h[k, count - 1], last.h, 1e-6)


def test_the_derivatives_of_the_phases_compositions_match_differences(state):
    for by, analytic in (("T", state.dphase_X_dT), ("p", state.dphase_X_dp)):
        value = getattr(state, by)

        def compositions(change, by=by, value=value):
            given = {"T": state.T, "p": state.p, by: value * (1 + change)}
            return state.fluid.flash(**given, X=state.X).phase_X

        by_logarithm = analytic * value[:, None, None]
        assert_close(by_logarithm, difference(compositions, 0.2 * STEP), RTOL, 1e-6 * state.phase_X)


def test_first_derivatives_match_differences(state):
    T, rho = state.T, state.rho
    assert_close(state.cp, slope(state, "h", "T", "p"), RTOL)
    assert_close(state.cv, slope(state, "e", "T", "rho"), RTOL)
    assert_close(state.alpha_p, -slope(state, "rho", "T", "p") / rho, RTOL)
    assert_close(state.kappa_T, slope(state, "rho", "p", "T") / rho, RTOL)
    assert_close(state.c**-2, slope(state, "rho", "p", "s"), RTOL)
    assert_close(state.kappa_s, slope(state, "rho", "p", "s") / rho, RTOL)
    assert_close(state.G, slope(state, "p", "T", "rho") / (rho * state.cv), RTOL)
    assert_close(state.joule_thomson, slope(state, "T", "p", "h"), RTOL, 1e-8 * T / state.p)
    assert_close(state.dbeta_dT, slope(state, "beta", "T", "p"), RTOL)
    assert_close(state.dbeta_dp, slope(state, "beta", "p", "T"), RTOL)


def test_entropy_obeys_the_gibbs_and_maxwell_relations(state):
    assert_close(state.T * slope(state, "s", "T", "p"), state.cp, RTOL)
    assert_close(slope(state, "s", "p", "T"), -state.alpha_p / state.rho, RTOL)
    assert_close(slope(state, "h", "p", "s"), 1 / state.rho, RTOL)


def test_identities_between_the_properties(state):
    T, v = state.T, 1 / state.rho
    assert_close(state.h - state.e, state.p * v, 1e-9)
    assert_close(state.cp - state.cv, T * v * state.alpha_p**2 / state.kappa_T, 1e-9)
    assert_close(state.cp / state.cv, state.kappa_T / state.kappa_s, 1e-9)
    assert_close(state.G, state.alpha_p * state.c**2 / state.cp, 1e-9)
    assert_close(state.joule_thomson * state.cp / v + 1, T * state.alpha_p, 1e-9)


def test_the_phases_add_up_to_the_mixture(state):
    M, beta = state.fluid.molar_masses, state.phase_fractions
    assert_close(beta.sum(-1), 1, atol=1e-10)
    assert_close(np.einsum("sk,ski->si", beta, state.phase_X), state.X, 1e-10)
    assert_close(state.molar_mass, state.X @ M, 1e-14)
    assert_close(state.Y, state.X * M / state.molar_mass[:, None], 1e-14)
    volumes = beta * (state.phase_X @ M) / np.where(beta > 0, state.phase_rho, 1)
    assert_close(volumes.sum(-1), state.molar_mass / state.rho, 1e-10)


def test_partial_molar_properties_match_differences(state):
    def totals(change, i):
        n = state.X + np.outer(change, np.eye(state.X.shape[1])[i])
        there = state.fluid.flash(T=state.T, p=state.p, X=n / n.sum(-1, keepdims=True))
        return n.sum(-1) * there.molar_mass * np.array([1 / there.rho, there.h])

    for i in range(state.X.shape[1]):
        step = np.minimum(STEP, 0.05 * state.X[:, i])
        v, h = difference(lambda change, i=i: totals(change, i), step)
        assert_close(state.partial_molar_volume[:, i], v, RTOL, 1e-7 * state.molar_mass / state.rho)
        assert_close(state.partial_molar_enthalpy[:, i], h, RTOL, 0.01)


def own_phases(state):
    """For each state: its phases' moles, and their properties by the one-phase interface."""
    for one in (state[i] for i in range(len(state.T))):
        moles = (one.phase_fractions[:, None] * one.phase_X)[: one.phases]
        yield one, moles, [one.fluid.phase(T=one.T, p=one.p, n=n) for n in moles]


def test_fugacities_are_equal_and_frozen_properties_are_the_phases_own(state):
    for one, moles, phases in own_phases(state):
        mu = np.log(one.phase_X[: one.phases]) + [phase.ln_phi.value for phase in phases]
        assert np.ptp(mu, axis=0).max() < 1e-8
        mass = moles.sum(0) @ one.fluid.molar_masses
        V, V_T, V_p, C = np.array([(k.V.value, k.V.dT, k.V.dp, k.H.dT) for k in phases]).T
        assert_close(sum(k.H.value for k in phases) / mass, one.h, 1e-9)
        assert_close(sum(k.S.value for k in phases) / mass, one.s, 1e-9)
        assert_close(one.cp_frozen, C.sum() / mass, 1e-8)
        assert_close(one.cv_frozen, (C.sum() + one.T * V_T.sum() ** 2 / V_p.sum()) / mass, 1e-8)
        shared_heat = V_p.sum() + one.T * V_T.sum() ** 2 / C.sum()
        own_heat = (V_p + one.T * V_T**2 / C).sum()
        assert_close(one.c_frozen**2, -(V.sum() ** 2) / (mass * shared_heat), 1e-8)
        assert_close(one.c_wood**2, -(V.sum() ** 2) / (mass * own_heat), 1e-8)


def test_each_relaxation_slows_the_sound(state):
    split = state.phases > 1
    assert (state.c < state.c_frozen)[split].all()
    assert (state.c_frozen < state.c_wood)[split].all()
    assert_close(state.c_wood[~split], state.c[~split], 1e-10)


@pytest.mark.parametrize("pair", PAIRS, ids="".join)
def test_properties_do_not_depend_on_the_specification(state, pair):
    back = again(state, pair)
    assert_same(back, state)
    for name in ("cp", "cv", "c", "alpha_p", "kappa_T", "G", "dbeta_dT", "partial_molar_volume"):
        assert_close(getattr(back, name), getattr(state, name), 1e-6)


@pytest.mark.parametrize("eos", [name for name, row in EQUATIONS.items() if not row.ideal])
def test_derivatives_that_stay_finite_in_boiling(eos):
    """Boiling CO2, alone and beside liquid water."""
    fluid = Fluid(["CO2", "H2O"], eos=eos)
    state = fluid.flash(T=285.0, beta=0.3, X=[[1, 0], [0.7, 0.3]])
    assert list(state.phases) == [2, 3]
    assert np.isinf([state.cp, state.kappa_T, state.alpha_p, state.dbeta_dT]).all()
    assert_close(state.cv, slope(state, "e", "T", "rho"), RTOL)
    assert_close(state.c**-2, slope(state, "rho", "p", "s"), RTOL)
    assert_close(state.G, slope(state, "p", "T", "rho") / (state.rho * state.cv), RTOL)
    assert_close(state.joule_thomson, slope(state, "T", "p", "h"), RTOL)
    volume = (state.X * state.partial_molar_volume).sum(-1)
    assert_close(volume, state.molar_mass / state.rho, 1e-9)


def test_transport_properties_are_those_of_the_states_phases(state):
    unsplit = Fluid.from_definition(replace(state.fluid.definition, max_phases=1))
    for one in (state[i] for i in range(len(state.T))):
        rho, masses = one.phase_rho[: one.phases], one.phase_mass_fractions[: one.phases]
        phases = unsplit.flash(T=one.T, rho=rho, X=one.phase_X[: one.phases])
        shares = masses / rho * one.rho
        for name in ("viscosity", "conductivity"):
            assert_close(getattr(one, name), np.exp(shares @ np.log(getattr(phases, name))), 1e-9)
        rho_D = np.exp(shares @ np.log(rho[:, None] * phases.diffusivity))
        assert_close(one.diffusivity, rho_D / one.rho, 1e-9)
