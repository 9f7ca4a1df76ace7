"""A new method is a function and a row in a table: the rest of the solver needs no change."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import vleflow
from vleflow._jit.pointers import Pointer
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import UPPER
from vleflow.solver.problem.methods import FLUXES, RECONSTRUCTIONS, Flux, Reconstruction
from vleflow.solver.scheme.fluxes import side, store
from vleflow.solver.stepping.simulation import Simulation
from vleflow.thermo.models.contract import GIVEN, Model
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.eos.table import EQUATIONS, EquationOfState

COVOLUME = 4e-5  # m3/mol


@row_routine
def central(cell: Pointer, step: int, count: int, face: Pointer) -> None:
    for i in lanes(count):
        change = 0.25 * (cell[i + step] - cell[i - step])
        face[i], face[UPPER + i] = cell[i] - change, cell[i] + change


@row_routine
def rusanov(left: Pointer, right: Pointer, count: int, flux: Pointer) -> None:
    for i in lanes(count):
        (_, uL, pL, cL), (_, uR, pR, cR) = side(left, i), side(right, i)
        speed = max(abs(uL) + cL, abs(uR) + cR)
        weights = (uL + speed) / 2, (uR - speed) / 2
        store((*weights, (pL + pR) / 2, (pL * uL + pR * uR) / 2), left, right, i, flux)


def build(definition):
    """Noble and Abel's gas, p (v - b) = R T, of one species."""
    data = np.zeros(1, [("none", "f8")])
    return Model(evaluate, data, np.array([COVOLUME]), (1.0, 1e4), np.ones((1, 1)), splits=False)


def evaluate(data, phase, T, p, root, order):
    if root != GIVEN:
        phase.v = R * T / p + COVOLUME
    v, free = phase.v, phase.v - COVOLUME
    phase.F, phase.F_V, phase.F_VV = np.log(v / free), 1 / v - 1 / free, 1 / free**2 - 1 / v**2
    phase.F_T = phase.F_TT = phase.F_VT = phase.F_qT[0] = 0.0
    phase.F_q[0], phase.F_qV[0] = phase.F + COVOLUME / free, phase.F_V - COVOLUME / free**2
    phase.F_qq[0, 0] = 2 * COVOLUME / free + (COVOLUME / free) ** 2
    return free > 0.0


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    for name in ("own", "vleflow.thermo.models.own"):
        monkeypatch.setitem(sys.modules, name, sys.modules[__name__])


def finished(settings):
    run = Simulation(settings)
    while run.time < settings.end_time:
        run.step(settings.end_time)
    return run


def test_a_reconstruction_is_called_by_its_row(simulate, monkeypatch):
    def peak():
        wave = [
            {"p": 1e5, "rho": lambda x, y: 1 + 0.2 * np.sin(2 * np.pi * x), "Y": "heavy", "u": 500}
        ]
        return simulate(wave, 20, until=2e-3, boundaries="periodic").field("rho").max()

    limited = peak()
    monkeypatch.setitem(RECONSTRUCTIONS, "van-leer", Reconstruction("own.central", order=2))
    assert limited + 0.005 < peak() < 1.2


def test_a_flux_solves_sods_tube(simulate, monkeypatch):
    monkeypatch.setitem(FLUXES, "rusanov", Flux("own.rusanov", smears=True))
    tube = [{"p": 0.1, "rho": 0.125, "Y": "heavy"}, {"box": {"x": [0, 0.5]}, "p": 1, "rho": 1}]
    usual = simulate(tube, 200, until=0.2)
    numerics = replace(usual.settings.numerics, flux="rusanov")
    run = finished(replace(usual.settings, numerics=numerics))
    between = (run.x > 0.55) & (run.x < 0.8)
    assert run.field("p")[0, between] == pytest.approx(0.30313, rel=0.01)
    assert run.field("u")[0, between] == pytest.approx(0.92745, rel=0.01)
    assert np.abs(run.field("rho") - usual.field("rho")).max() > 1e-3
    assert max(run.balance().values()) < 1e-12


def test_an_equation_of_state_serves_flashes_and_runs(simulate, monkeypatch):
    monkeypatch.setitem(EQUATIONS, "noble-abel", EquationOfState("noble-abel", "own"))
    fluid = vleflow.Fluid("Ar", eos="noble-abel")
    state = fluid.flash(T=300, p=3e7)
    v, M = R * 300 / 3e7 + COVOLUME, state.molar_mass
    assert state.rho == pytest.approx(M / v, rel=1e-9)
    assert state.c**2 == pytest.approx(5 / 3 * 3e7 * v * v / (M * (v - COVOLUME)), rel=1e-4)

    start = [{"p": 3e7, "T": 300}, {"box": {"x": [0, 0.5]}, "p": 6e7}]
    ideal = simulate(start, 100, fluid={"eos": "ideal-gas", "species": ["Ar"]})
    run = finished(replace(ideal.settings, fluid=fluid.definition, end_time=3e-4))
    p, T, rho = (run.field(name) for name in ("p", "T", "rho"))
    assert np.abs(run.field("u")).max() > 30
    assert p * (M / (rho * (1 + run.field("unmixed"))) - COVOLUME) == pytest.approx(R * T, rel=2e-3)
