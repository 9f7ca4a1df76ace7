"""Small simulations, written as case files are."""

import pytest

from vleflow.cases.loading.loader import load_case
from vleflow.solver.stepping.simulation import Simulation

GASES = [
    {"name": "light", "molar_mass": 0.004, "gamma": 5 / 3},
    {"name": "heavy", "molar_mass": 0.029, "gamma": 1.4},
    {"name": "dense", "molar_mass": 0.146, "gamma": 1.1},
]


def _simulate(initial, x=32, y=None, *, until=None, steps=0, geometry="planar", **blocks):
    """A run on the unit square, of three ideal gases unless `fluid` is given."""
    axes = {"x": x, "y": y}
    grid = {k: v if isinstance(v, dict) else {"to": 1, "cells": v} for k, v in axes.items() if v}
    sides = blocks.get("boundaries")
    if isinstance(sides, str):
        names = ("left", "right", "bottom", "top")[: 4 if "y" in blocks.get("grid", grid) else 2]
        blocks["boundaries"] = dict.fromkeys(names, sides)
    case = {
        "fluid": {"eos": "ideal-gas", "species": GASES},
        "grid": {"geometry": geometry, **grid},
        "initial": initial,
        "time": {"end": until or 1.0},
        **blocks,
    }
    simulation = Simulation(load_case(case).settings)
    while simulation.steps < steps or simulation.time < (until or 0):
        simulation.step(simulation.settings.end_time)
    return simulation


@pytest.fixture
def simulate():
    return _simulate


@pytest.fixture
def blast():
    """A hot spot beside two bubbles, in a flow that crosses the grid: nothing is symmetric."""
    return [
        {"p": 1e5, "T": 300, "Y": {"heavy": 1}, "u": 40, "v": -25},
        {"circle": {"center": [0.3, 0.4], "diameter": 0.3}, "p": 8e5, "T": 900},
        {"circle": {"center": [0.7, 0.55], "diameter": 0.3}, "Y": {"light": 1}},
        {"box": {"x": [0.1, 0.5], "y": [0.7, 0.95]}, "Y": {"dense": 0.9, "light": 0.1}},
    ]
