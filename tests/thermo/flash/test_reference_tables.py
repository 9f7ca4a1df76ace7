"""Every row of the Peng-Robinson tables in tests/data, and the way back to each state."""

from functools import cache

import numpy as np
import pytest
from common import mixtures
from flash_checks import PAIRS, again, assert_close, assert_same, columns, table
from support.tangent_plane import Judge, R

import vleflow

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

TABLES = ["zero", "fitted", "Y8", "MY10"]
CRITICAL = {"Y8": (290.970, 20.3789e6), "MY10": (571.623, 7.93219e6)}


@cache
def solved(name):
    """A table's rows, their PT flash, and the tolerance of their phase fractions."""
    if name in CRITICAL:
        rows, (fluid, X, *_) = table(f"{name.lower()}_pt"), mixtures.BY_NAME[name]()
        Tc, pc = CRITICAL[name]
        near = (np.abs(rows["T_K"] / Tc - 1) < 0.02) & (np.abs(rows["p_Pa"] / pc - 1) < 0.02)
        amounts = np.where(near, 1e-5, 1e-7)
    else:
        rows, fluid, amounts = table("ternary_pt"), mixtures.droplet(name == "fitted"), 1e-7
        rows = rows[rows["kij_set"] == name]
        X = columns(rows, "z_")
    return rows, fluid.flash(T=rows["T_K"], p=rows["p_Pa"], X=X), amounts


def test_the_tables_are_whole():
    assert [len(solved(name)[0]) for name in TABLES] == [198, 198, 128, 128]


@pytest.mark.parametrize("name", TABLES)
def test_phase_count_volume_enthalpy_and_gibbs_energy(name):
    rows, state, _ = solved(name)
    np.testing.assert_array_equal(state.phases, rows["n_phases"])
    assert state.stable.all()
    assert_close(state.molar_mass / state.rho, rows["v_m3_mol"], rtol=1e-7)
    species = [{"name": s.name, "molar_mass": s.molar_mass} for s in state.fluid.definition.species]
    ideal = vleflow.Fluid(species, eos="ideal-gas").flash(T=state.T, p=state.p, X=state.X)
    h_res, s_res = (state.h - ideal.h) * state.molar_mass, (state.s - ideal.s) * state.molar_mass
    assert_close(h_res, rows["h_res_J_mol"], rtol=1e-7)
    mixing = (state.X * np.log(np.maximum(state.X, 1e-300))).sum(-1)
    assert_close(h_res / (R * state.T) - s_res / R + mixing, rows["g_RT"], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ["zero", "fitted"])
def test_ternary_phases(name):
    rows, state, _ = solved(name)
    by_density = np.argsort(np.where(state.phase_rho > 0, state.phase_rho, np.inf), kind="stable")
    order = np.arange(len(rows))[:, None], by_density
    assert_close(state.phase_fractions[order], columns(rows, "beta_"), atol=1e-7)
    assert_close(state.phase_rho[order], columns(rows, "rho_"), rtol=1e-7)
    assert_close(state.phase_X[order].reshape(-1, 9), columns(rows, "x"), atol=1e-7)


@pytest.mark.parametrize("name", CRITICAL)
def test_vapor_and_liquid_of_the_alkane_mixtures(name):
    rows, state, amounts = solved(name)
    split = rows["n_phases"] == 2
    assert_close(state.beta[split], rows["beta_vap"][split], atol=amounts[split])
    assert_close(state.phase_X[split, 0], columns(rows, "y_")[split], atol=1e-7)
    assert_close(state.phase_X[split, 1], columns(rows, "x_")[split], atol=1e-7)


@pytest.mark.parametrize("warm", [False, True], ids=["blind", "from a neighbour"])
@pytest.mark.parametrize("pair", [("T", "p"), *PAIRS], ids="".join)
@pytest.mark.parametrize("name", TABLES)
def test_each_specification_returns_to_the_state(name, pair, warm):
    _, state, amounts = solved(name)
    guess = state.fluid.flash(T=state.T + 3, p=state.p * 0.97, X=state.X) if warm else None
    assert_same(again(state, pair, guess=guess), state, amounts)


@pytest.mark.parametrize("name", TABLES)
def test_the_judge_accepts_the_tables_and_refuses_a_missed_phase(name):
    rows, state, _ = solved(name)
    judge = Judge(state.fluid)
    assert not judge(state).wrong.any()
    make = mixtures.BY_NAME.get(name)
    lone = make(max_phases=1).fluid if make else mixtures.droplet(name == "fitted", max_phases=1)
    split = (rows["n_phases"] > 1) & (rows["group"] == "random")
    assert judge(lone.flash(T=state.T, p=state.p, X=state.X)[split]).unstable.all()


@pytest.mark.parametrize("max_phases", [1, 2])
@pytest.mark.parametrize("name", ["zero", "fitted"])
def test_stable_is_false_where_more_phases_would_form(name, max_phases):
    rows, full, _ = solved(name)
    fluid = mixtures.droplet(name == "fitted", max_phases=max_phases)
    state = fluid.flash(T=full.T, p=full.p, X=full.X)
    np.testing.assert_array_equal(state.stable, rows["n_phases"] <= max_phases)
    np.testing.assert_array_equal(state.phases, np.minimum(rows["n_phases"], max_phases))
    assert state.converged.all()
    assert not Judge(fluid)(state, steps=0).unbalanced.any()
    assert_same(state[state.stable], full[state.stable])
    excess = (state.h - state.T * state.s) - (full.h - full.T * full.s)
    assert (excess[~state.stable] > 0).all()


@pytest.mark.parametrize("pair", [("N2", "CH4"), ("CH4", "CO2")], ids="/".join)
def test_equilibrium_heat_capacities_and_sound_speed(pair):
    rows = table("sound_speed")
    rows = rows[rows["comp1"] == pair[0]]
    cp = {"N2": 29.1, "CH4": 33.3, "CO2": 35.0}
    species = [{"name": name, "cp": cp[name]} for name in pair]
    fluid = vleflow.Fluid(species, "PR", kij={"/".join(pair): rows["kij"][0]})
    state = fluid.flash(T=rows["T_K"], p=rows["p_Pa"], X=np.c_[rows["z1"], 1 - rows["z1"]])
    split = rows["n_phases"] == 2
    np.testing.assert_array_equal(state.phases, rows["n_phases"])
    assert_close(state.beta[split], rows["beta_vap"][split], atol=1e-7)
    assert_close(state.phase_X[split, :2, 0], np.c_[rows["y1"], rows["x1"]][split], atol=1e-7)
    assert_close(state.molar_mass / state.rho, rows["v_m3_mol"], rtol=1e-7)
    for other in (state, *(again(state, way_back) for way_back in PAIRS)):
        assert_same(other, state)
        assert_close(other.cp * other.molar_mass, rows["cp_J_molK"], rtol=1e-6)
        assert_close(other.cv * other.molar_mass, rows["cv_J_molK"], rtol=1e-6)
        assert_close(other.c, rows["w_m_s"], rtol=1e-6)
        assert_close(other.alpha_p, rows["alpha_p_1_K"], rtol=1e-6)
        assert_close(other.kappa_T, rows["kappa_T_1_Pa"], rtol=1e-6)


@pytest.mark.parametrize("pair", [("T", "p"), *PAIRS], ids="".join)
@pytest.mark.parametrize("name", CRITICAL)
def test_fathi_and_hickels_table_3(name, pair):
    rows, (fluid, X, *_) = table("paper_points"), mixtures.BY_NAME[name](as_printed=True)
    rows = rows[rows["mixture"] == name]
    held = columns(rows, "z_")[0] > 0
    assert [mixtures.POINTS[row["point"]][1] for row in rows] == list(rows["T_K"])
    state = again(fluid.flash(T=rows["T_K"], p=rows["p_Pa"], X=X), pair)
    assert_close(state.phase_X[:, 0], columns(rows, "y_")[:, held], atol=1e-7)
    assert_close(state.phase_X[:, 1], columns(rows, "x_")[:, held], atol=1e-7)
    # The printed volumes have as few as five digits.
    assert_close(state.molar_mass / state.rho, rows["v_m3_mol"], rtol=2e-6)
