"""A new method is a function and a row in a table: the rest of the solver needs no change."""

import sys

import numpy as np
import pytest

from vleflow._jit.pointers import Pointer
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.files.variables import FIELD_VARIABLES, Variable
from vleflow.solver.mesh.layout import UPPER, WORK, Layout, Segment
from vleflow.solver.problem.methods import RECONSTRUCTIONS, SCALARS, SOURCES, Reconstruction, Source

AIR = {"p": 1e5, "T": 300, "Y": {"heavy": 1}}


@row_routine
def heater(layout: Layout, segment: Segment, power: Pointer, cell: Pointer, gain: Pointer) -> None:
    for i in lanes(segment.cells):
        gain[WORK + i] += power[0]


@row_routine
def central(cell: Pointer, step: int, count: int, face: Pointer) -> None:
    for i in lanes(count):
        change = 0.25 * (cell[i + step] - cell[i - step])
        face[i], face[UPPER + i] = cell[i] - change, cell[i] + change


@pytest.fixture(autouse=True)
def as_a_module_of_the_scheme(monkeypatch):
    monkeypatch.setitem(sys.modules, "vleflow.solver.scheme.own", sys.modules[__name__])


def test_a_source_heats_the_gas_and_the_balance_counts_it(simulate, monkeypatch):
    monkeypatch.setitem(SOURCES, "heater", Source("own.heater", lambda settings: (1e7,)))
    run = simulate([AIR], 140, 3, until=2e-4, boundaries="wall")
    assert run.field("p") == pytest.approx(1e5 + 0.4 * 1e7 * 2e-4, rel=1e-9)
    assert run.crossed()["energy"] == pytest.approx(2000) and run.balance()["energy"] < 1e-13


def test_a_scalar_moves_with_the_fluid_and_can_be_stored(simulate, monkeypatch):
    monkeypatch.setitem(SCALARS, "dye", lambda settings: True)
    dye = Variable(
        "kg m-3", "dye", lambda flow: flow.state[flow.scalars["dye"]][flow.blocks.interior]
    )
    monkeypatch.setitem(FIELD_VARIABLES, "dye", dye)
    run = simulate([{**AIR, "u": 200}], 100, boundaries="periodic")
    run.field("dye")[:] = np.exp(-(((run.x - 0.3) / 0.08) ** 2))
    while run.time < 2e-3:
        run.step(2e-3)
    assert np.average(run.x, weights=run.fields()["dye"][0]) == pytest.approx(0.7, abs=0.003)
    assert "dye" in run.checkpoint()[0]


def test_a_reconstruction_is_called_by_its_row(simulate, monkeypatch):
    def peak():
        wave = [
            {"p": 1e5, "rho": lambda x, y: 1 + 0.2 * np.sin(2 * np.pi * x), "Y": "heavy", "u": 500}
        ]
        return simulate(wave, 20, until=2e-3, boundaries="periodic").field("rho").max()

    limited = peak()
    monkeypatch.setitem(RECONSTRUCTIONS, "van-leer", Reconstruction("own.central", order=2))
    assert limited + 0.005 < peak() < 1.2
