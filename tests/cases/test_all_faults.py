"""No fault of a case hides another, and none brings a false one with it."""

import traceback
from itertools import combinations

import pytest

import vleflow
from vleflow.cases.loading.loader import load_case

CASE = {
    "fluid": {"species": ["N2", "H2O"]},
    "grid": {"x": {"to": 1, "cells": 8}, "y": {"to": 1, "cells": 8}},
    "initial": [
        {"p": 1e6, "T": 400, "Y": {"N2": 0.9, "H2O": 0.1}},
        {"box": {"x": [0, 0.2]}, "p": 2e6},
        {"circle": {"center": [0.5, 0.5], "radius": 0.1}, "Y": {"N2": 1}},
        {"box": {"x": [0.8, 1]}, "T": 500},
    ],
    "boundaries": {"left": {"type": "inflow", "u": 5}},
    "time": {"end": "1 ms"},
    "probes": {"a": [0.5, 0.5], "b": [0.1, 0.1]},
}
SLIPS = [
    {"fluid.species.2": "n-hexan"},
    {"fluid.max_phases": 7},
    {"grid.x.cells": None, "grid.x.cels": 8},
    {"grid.y.to": None},
    {"grid.geometry": "round"},
    {"initial.0.Y.H2O": 0.3},
    {"initial.0.T": {"formula": "300 + z"}},
    {"initial.1.box.x": [2, 3]},
    {"initial.1.smooth": "1 K"},
    {"initial.1.shock": {"mach": 2, "p": 5e6}},
    {"initial.2.Y.N2": 0.5},
    {"initial.3": "hot"},
    {"boundaries.left.Y": {"N2": 0.2}},
    {"boundaries.left.u": "5 K"},
    {"boundaries.top": "no-slip"},
    {"boundaries.right": "wal"},
    {"time.end": -1},
    {"probes.a": [7, 0.5]},
    {"probes.b": "here"},
]


def faults(changes):
    with pytest.raises(vleflow.InputError) as caught:
        load_case(CASE, changes)
    lines = str(caught.value).splitlines()
    return {line.removeprefix("--set: ") for line in lines if "faults in the case" not in line}


def test_any_two_faults_and_all_together_are_reported_as_each_is_alone():
    alone = [faults(slip) for slip in SLIPS]
    assert [len(found) for found in alone] == [1] * len(SLIPS)
    for chosen in (*combinations(range(len(SLIPS)), 2), range(len(SLIPS))):
        changes = {key: value for k in chosen for key, value in SLIPS[k].items()}
        assert faults(changes) == set().union(*(alone[k] for k in chosen))


def test_a_name_that_is_no_species_hides_no_sum_and_is_not_hidden_by_a_kij():
    found = faults({"fluid.kij": {"N2/H2O": 7}, "initial.0.Y": {"N2": 0.5, "Ar": 0.1}})
    keys = {line.split(":")[0] for line in found}
    assert keys == {"fluid.kij.N2/H2O", "initial.0.Y.Ar", "initial.0.Y"}


def test_an_error_shows_no_private_class():
    with pytest.raises(vleflow.InputError) as caught:
        vleflow.Fluid(["N2", "n-hexan"])
    assert traceback.format_exception_only(caught.value)[0].startswith("vleflow.InputError: spec")
