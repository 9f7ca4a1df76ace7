"""Stepping, repairs, probes, totals, checkpoints and threads."""

import numpy as np
import pytest

import vleflow
from vleflow._errors import RunError
from vleflow.solver.stepping.probes import PROBE_QUANTITIES

AIR = {"p": 1e5, "rho": 1.4, "Y": {"heavy": 1}}
TRANSPORT = {"viscosity": 0.1, "conductivity": 100, "diffusivity": 0.1}
VARIANTS = [
    {},
    {"numerics": {"energy": "double-flux", "flux": "central-upwind"}},
    {"numerics": {"energy": "conservative", "flux": "hllc"}, "transport": TRANSPORT},
    {"numerics": {"energy": "double-flux", "reconstruction": "weno5"}, "geometry": "axisymmetric"},
]


def assert_same_bits(one, other):
    for name, values in one.fields().items():
        assert np.array_equal(values, other.fields()[name]), name
    assert (one.time, one.balance()) == (other.time, other.balance())


def test_the_step_follows_the_cfl_number_and_lands_on_the_time_asked_for(simulate):
    run = simulate([{**AIR, "u": -100, "v": 30}], 10, 20, steps=1)
    c = 1e5**0.5
    assert run.time == pytest.approx(0.4 / (10 * (100 + c) + 20 * (30 + c)), rel=1e-12)
    until = 4.01 * run.time
    for _ in range(4):
        run.step(until)
    assert run.time == until


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("shape", [(140, 11), (300, 2)])
def test_threads_give_the_same_bits(simulate, blast, variant, shape):
    blast[1]["circle"]["diameter"] = blast[2]["circle"]["diameter"] = 0.5
    alone = simulate(blast, *shape, steps=12, **variant)
    try:
        vleflow.set_threads(3)
        assert_same_bits(alone, simulate(blast, *shape, steps=12, **variant))
    finally:
        vleflow.set_threads(1)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_restored_run_goes_on_with_the_same_bits(simulate, blast, variant):
    first, second, third = (simulate(blast, 14, 12, steps=n, **variant) for n in (9, 0, 0))
    second.closure.restore(first.closure.checkpoint())
    second.restore(*first.checkpoint(), closed=True)
    third.restore(*first.checkpoint())
    for run in (first, second, third):
        for _ in range(6):
            run.step(1.0)
    assert_same_bits(first, second)
    assert third.fields()["p"] == pytest.approx(first.fields()["p"], rel=1e-10)


def test_probes_and_totals_agree_with_the_fields(simulate, blast):
    probes = {"inside": {"x": 0.33, "y": 0.52}, "corner": {"x": 1, "y": 0}}
    run = simulate(blast, 20, 10, steps=8, probes=probes, geometry="axisymmetric")
    fields, totals = run.fields(), run.totals()
    probed = [fields[name][cell] for cell in [(5, 6), (0, 19)] for name in PROBE_QUANTITIES]
    assert run.readings()[: -len(run.records())][-len(probed) :] == probed
    mass = fields["rho"] * np.pi * np.diff(run.y_faces**2)[:, None] / 20
    energy = fields["e"] + (fields["u"] ** 2 + fields["v"] ** 2) / 2
    assert totals["mass"] == pytest.approx((mass * fields["Y"]).sum(axis=(1, 2)), rel=1e-13)
    assert totals["energy"] == pytest.approx((mass * energy).sum(), rel=1e-12)
    assert totals["liquid_mass"] == 0


@pytest.mark.parametrize("energy", ["double-flux", "conservative"])
def test_a_near_vacuum_is_repaired_without_losing_mass_or_energy(simulate, energy):
    streams = [{**AIR, "u": 3000}, {"box": {"x": [0, 0.5]}, "u": -3000}]
    numerics = {"reconstruction": "weno5", "flux": "hllc", "cfl": 1.0, "energy": energy}
    run = simulate(streams, 100, until=1e-4, numerics=numerics)
    assert run.repairs > 0
    assert run.fields()["p"].min() > 0 and max(run.balance().values()) < 1e-11


def refuse(closure, cell, times):
    """Make the closure fail at a place in a plane, in that many closes of a changed state."""
    close, calls = closure.close, iter(range(2 * times))

    def failing(*arguments):
        failed = close(*arguments)
        return np.array([cell]) if next(calls, 1) % 2 == 0 else failed

    closure.close = failing


def test_a_cell_without_a_state_is_redone_at_first_order_and_then_with_half_the_step(
    simulate, blast
):
    plain, once, twice = (simulate(blast, 16, 16, steps=3) for _ in range(3))
    before = plain.time
    refuse(once.closure, 9 * 22 + 9, 1)
    refuse(twice.closure, 9 * 22 + 9, 2)
    for run in (plain, once, twice):
        run.step(1.0)
    changed = np.argwhere(once.fields()["p"] != plain.fields()["p"])
    assert (once.repairs, twice.repairs, once.time) == (1, 1, plain.time)
    # The flat cells are 1 away, their fluxes reach 1 more, and the second stage's stencil 3.
    assert len(changed) and np.abs(changed - 6).max() <= 5
    assert twice.time - before == pytest.approx((plain.time - before) / 2)
    assert twice.balance()["species"] < 1e-14


def test_a_step_that_cannot_be_repaired_names_the_cell_and_keeps_the_last_state(simulate, blast):
    run, untouched = (simulate(blast, 16, 16, steps=3) for _ in range(2))
    refuse(run.closure, 6 * 22 + 10, 100)
    expected = (
        r"at t = .* s, .* cell \(7, 3\) at x = 0.46875 m, y = 0.21875 m has rho = .* p = .*heavy"
    )
    with pytest.raises(RunError, match=expected):
        run.step(1.0)
    for name, values in untouched.fields().items():
        kept = name in ("rho", "u", "v", "p", "Y")  # the closure has found the others again
        assert run.field(name) == pytest.approx(
            values, rel=0 if kept else 1e-7, abs=1e-12 * (not kept)
        )
