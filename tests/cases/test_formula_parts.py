"""A formula of x and y is worked out in parts, and gives what the whole array would."""

import tracemalloc

import numpy as np
import pytest

from vleflow import InputError
from vleflow.cases.keys.arrays import centres
from vleflow.cases.loading.loader import load_case
from vleflow.solver.problem import memory
from vleflow.solver.run.identity import physics_of
from vleflow.solver.stepping.forecast import find_states
from vleflow.solver.stepping.simulation import Simulation


def case(nx, ny):
    return {
        "fluid": {"species": ["N2", "CH4"], "eos": "ideal-gas"},
        "grid": {"x": {"to": 1, "cells": nx}, "y": {"to": 1, "cells": ny}},
        "initial": [
            {
                "p": {"formula": "1e5 * (2 + x * y)"},
                "rho": 2.0,
                "Y": {"N2": {"formula": "1.0001 - x * y"}, "CH4": {"formula": "x * y"}},
            }
        ],
        "time": {"end": "1 us"},
    }


def test_a_run_cannot_tell_a_formula_from_its_array():
    hot_box = {"initial.1": {"box": {"x": [0.2, 0.4]}, "p": 5e5}}  # it inherits a flashed T
    in_parts = load_case(case(300, 250), hot_box).settings
    x, y = np.meshgrid(*centres(in_parts.grid))
    arrays = {"initial.0.p": 1e5 * (2 + x * y), "initial.0.Y": {"N2": 1.0001 - x * y, "CH4": x * y}}
    whole = load_case(case(300, 250), hot_box | arrays).settings
    mixed = load_case(case(300, 250), hot_box | {"initial.0.Y.CH4": x * y}).settings
    assert physics_of(in_parts, False) == physics_of(whole, False) == physics_of(mixed, False)
    assert np.array_equal(find_states(in_parts)[1].state.rho, find_states(whole)[1].state.rho)
    assert np.array_equal(Simulation(in_parts).fields()["T"], Simulation(whole).fields()["T"])


@pytest.mark.parametrize(
    "changes",
    [{}, {"initial.0.Y": {"N2": {"formula": "1 - x / 1e4"}, "CH4": {"formula": "y / 1e4"}}}],
)
def test_reading_a_case_never_holds_a_value_for_every_cell(changes):
    load_case(case(4, 4))
    tracemalloc.start()
    try:
        physics_of(load_case(case(1500, 1500), changes).settings, False)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 1500**2 / 3


def test_ranks_may_share_a_grid_of_formulas_that_one_machine_cannot_hold(monkeypatch):
    monkeypatch.setattr(memory, "memory_present", lambda: 2e6)
    load_case(case(300, 250), ranks=20)
    with pytest.raises(InputError, match="on each of 2 ranks"):
        load_case(case(300, 250), ranks=2)


@pytest.mark.parametrize(
    ("key", "formula", "cause"),
    [
        ("p", "1e5 * (1.9 - x - y)", r"above 0 Pa, .* at index \[249, 299\]"),
        ("u", "sqrt(1.9 - x - y)", r"not nan, at index \[225, 299\]"),
        ("Y.CH4", "x * y + x * y^99 / 9", r"sum to 1.09.* at index \[249, 299\]"),
    ],
)
def test_a_fault_in_the_last_rows_is_found_and_placed(key, formula, cause):
    with pytest.raises(InputError, match=cause):
        load_case(case(300, 250), {f"initial.0.{key}": {"formula": formula}})


def test_a_cell_with_no_state_to_inherit_is_named_by_its_place_in_the_grid():
    changes = {
        "initial.0.rho": {"formula": "2 + 9000 * max(sign(x - 0.99), 0) * max(sign(y - 0.99), 0)"},
        "initial.1": {"box": {"x": [0.2, 0.4]}, "p": 5e5},
        "fluid.eos": "peng-robinson",
    }
    with pytest.raises(InputError, match=r"first entry, at index \[248, 297\]: p = .* covolume"):
        load_case(case(300, 250), changes)
