"""The closure against the flash library, through the table and directly."""

from dataclasses import replace

import numpy as np
import pytest

import vleflow
from vleflow.isat import record
from vleflow.solver.closure import cells as planes
from vleflow.solver.closure.closure import Closure
from vleflow.solver.problem.parts import IsatSettings, Tolerance

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

FLUID = vleflow.Fluid(["N2", "H2O", "n-hexane"])
MISTY_GAS = np.array([0.95, 0.05, 0.0])


def blend(hexane):
    hexane = np.asarray(hexane)[..., None]
    return (1 - hexane) * MISTY_GAS + hexane * np.array([0, 0, 1.0])


def new_closure(state, given="p", isat=None, fluid=FLUID, **options):
    return Closure(fluid.definition, isat or IsatSettings(), state.shape, (0, 0), given, **options)


def close(closure, state, given="p"):
    partial = np.ascontiguousarray(np.moveaxis(state.rho[..., None] * state.Y, -1, 0))
    return closure.close(partial, getattr(state, given))


def sheet(step=0, shape=(40, 300)):
    """States from gas to hexane, through one, two and three phases."""
    rise = np.linspace(0, 1, shape[0])[:, None] + 0.003 * step
    Y = blend(np.linspace(0, 1, shape[1]))
    return FLUID.flash(T=400 + 40 * rise, p=2e7 * (1 + 0.2 * rise), Y=Y)


@pytest.mark.parametrize("given", ["p", "e"])
def test_the_direct_closure_is_the_flash(given):
    state = sheet(shape=(3, 30))
    closure = new_closure(state, given, IsatSettings(enabled=False), transport=True)
    assert not len(close(closure, state, given))
    assert set(state.phases.ravel()) == {1, 2, 3}
    for name in ("T", "p", "e", "c", "G", "beta", "phases", "cv", "viscosity", "conductivity"):
        assert getattr(closure, name) == pytest.approx(getattr(state, name), rel=1e-7), name
    by_species = {
        "partial_enthalpy": state.partial_molar_enthalpy / FLUID.molar_masses,
        "swelling": (state.rho * state.c**2)[..., None]
        * state.partial_molar_volume
        / FLUID.molar_masses,
        "diffusivity": state.diffusivity,
    }
    for name, expected in by_species.items():
        assert np.moveaxis(getattr(closure, name), 0, -1) == pytest.approx(expected, rel=1e-6), name


@pytest.mark.parametrize("given", ["p", "e"])
def test_retrieves_keep_to_the_tolerances_across_phase_boundaries(given):
    closure, allowed, errors = new_closure(sheet(), given), Tolerance(), []
    for step in range(3):
        state = sheet(step)
        assert not len(close(closure, state, given))
        misses = (
            (closure.T - state.T) / allowed.T,
            (closure.beta - state.beta) / allowed.beta,
            (closure.c / state.c - 1) / allowed.c,
            (closure.p / state.p - 1) / allowed.p,
            (closure.G / state.G - 1) / allowed.other,
        )
        errors.append(np.abs(misses).max(axis=0))
    counts = closure.statistics()
    assert counts["retrieves"] > 0.8 * counts["queries"]
    assert np.mean(np.array(errors) <= 1) >= 0.99 and np.mean(np.array(errors) <= 3) >= 0.999
    assert counts["audit"]["samples"] > 10


@pytest.mark.parametrize("hexane", [0.0, 0.3, 0.9, 1.0])
def test_a_record_is_the_ph_flash_made_linear(hexane):
    """Steps in (Y, p, h), absent species included, lie on the record's plane to second order."""
    Y, p = blend(hexane), 2e7
    base = FLUID.flash(T=[[311.0]], p=p, Y=Y)
    closure = new_closure(base)
    close(closure, base)
    row, n, q = closure.export_table()["rows"][0], 4, planes.BASIC_PLANES
    at = record.KEY + n + n * (n + 1) // 2
    key, gradient = row[record.KEY : record.KEY + n], row[at + q : at + q + n * q].reshape(n, q)
    h, small = base.h.item(), 1e-7
    steps = [(Y + small * (towards - Y), p, h) for towards in np.eye(3) if towards @ Y < 1]
    for new_Y, new_p, new_h in [*steps, (Y, p * (1 + 10 * small), h), (Y, p, h + 0.1)]:
        near = FLUID.flash(p=new_p, h=new_h, Y=new_Y)
        change = (np.array([*new_Y[:2], new_p, 1 / near.rho]) - key) @ gradient
        for name, plane in (
            ("T", 0),
            ("c", planes.SOUND_SPEED),
            ("G", planes.GRUENEISEN),
            ("beta", planes.BETA),
        ):
            start = getattr(base, name).item()
            assert change[plane] == pytest.approx(
                getattr(near, name) - start, rel=2e-3, abs=3e-10 * start
            )


def test_a_boiling_pure_fluid_is_tabulated():
    fluid = vleflow.Fluid(["CO2", "N2", "O2"])
    p = np.linspace(3e6, 3.3e6, 30)[:, None]
    state = fluid.flash(p=p, rho=np.geomspace(60, 1000, 200), Y=[1, 0, 0])
    closure = new_closure(state, fluid=fluid)
    assert not len(close(closure, state))
    assert np.array_equal(closure.phases, state.phases) and {1, 2} == set(state.phases.ravel())
    assert abs(closure.T - state.T).max() < 0.3 and abs(closure.c / state.c - 1).max() < 0.015


def test_a_liquid_is_never_retrieved_below_its_vapour_pressure():
    dense = FLUID.flash(T=[[300.0]], p=3e5, Y=[0, 0, 1])
    closure = new_closure(dense, "e")
    for rho in dense.rho.item() * (1 - np.linspace(0, 1e-3, 60)):
        state = FLUID.flash(e=dense.e, rho=rho, Y=[0, 0, 1])
        close(closure, state, "e")
        assert closure.p == pytest.approx(state.p, rel=2e-3)
    assert state.phases == 2


def test_impossible_cells_are_named_and_keep_their_values():
    state = sheet(shape=(2, 4))
    closure = new_closure(state)
    close(closure, state)
    before = closure.T.copy()
    partial, p = np.moveaxis(state.rho[..., None] * state.Y, -1, 0).copy(), state.p.copy()
    partial[0, 0, 1], p[0, 2], partial[1, 1, 0], partial[2, 1, 3] = -1.0, -5.0, np.nan, 5000.0
    partial[2, 0, 0] = -1e-18  # rounding, and no fault
    assert closure.close(partial, p).tolist() == [[0, 1], [0, 2], [1, 0], [1, 3]]
    assert closure.T == pytest.approx(before, abs=0.1) and closure.flash_failures == 0


def test_unchanged_cells_are_not_asked_again():
    state = sheet(shape=(4, 20))
    closure = new_closure(state)
    close(closure, state)
    close(closure, state)
    assert closure.statistics()["queries"] == 80


def test_a_full_table_evicts_and_gives_the_same_bits_on_any_number_of_threads():
    states, results = [sheet(step, (16, 100)) for step in (0, 30, 1)], []
    for threads in (1, 3):
        vleflow.set_threads(threads)
        try:
            closure = new_closure(states[0], isat=IsatSettings(max_memory=200_000))
            for state in states:
                close(closure, state)
        finally:
            vleflow.set_threads(1)
        results.append((closure.T, closure.statistics()))
    assert np.array_equal(results[0][0], results[1][0]) and results[0][1] == results[1][1]
    assert results[0][1]["evicted"] > 0 and results[0][1]["bytes"] <= 200_000
    assert abs(results[0][0] - states[-1].T).max() < 0.3


def test_a_table_serves_only_the_fluid_closure_and_tolerances_that_made_it():
    state = sheet(shape=(4, 20))
    first, second = new_closure(state), new_closure(state)
    close(first, state)
    second.import_table(first.export_table())
    close(second, state)
    assert second.statistics()["adds"] < 0.2 * first.statistics()["adds"]
    other_fluid = vleflow.Fluid(FLUID.species, kij={"N2/H2O": 0.1})
    for other, word in (
        (new_closure(state, fluid=other_fluid), "fluid"),
        (new_closure(state, "e"), "closure"),
        (new_closure(state, isat=IsatSettings(tolerance=replace(Tolerance(), T=1.0))), "tolerance"),
    ):
        with pytest.raises(vleflow.InputError, match=word):
            other.import_table(first.export_table())
