"""Copying the fluxes of a row's calm end changes no bit."""

import numpy as np
import pytest

from vleflow.solver.scheme import flow as flows

AIR = {"p": 1e5, "T": 300, "Y": "heavy"}
BLAST = [
    AIR,
    {"box": {"y": [0.6, 1]}, "Y": "light"},
    {"circle": {"center": [0.1, 0.3], "diameter": 0.15}, "p": 8e5, "Y": "dense"},
    {"box": {"x": [0.55, 0.57], "y": [0.85, 0.9]}, "v": 50},
]
LAYERS = [AIR | {"u": {"formula": "90 * y"}, "v": {"formula": "60 * (0.55 - y)"}}]
BODIES = [
    {"circle": {"center": [0.45, 0.2], "diameter": 0.21}},
    {"box": {"x": [0.3, 1], "y": [0.515, 0.69]}},
    {"box": {"x": [0.7, 1], "y": [0.51, 0.69]}},  # a step that lies within a row
]
STREAM = {"type": "inflow", **AIR, "u": -40}


@pytest.mark.parametrize(
    "blocks",
    [
        {},
        {"geometry": "axisymmetric", "numerics": {"reconstruction": "weno5"}},
        {"numerics": {"flux": "central-upwind", "sharpen": False}},
        {"x": {"to": 1, "cells": 150, "stretch": {"fine": [0, 0.2], "ratio": 4}}},
        {"boundaries": {"right": STREAM, "top": {"type": "pressure", "p": 9e4}}},
        {"boundaries": "periodic"},
        {"solids": BODIES},
        {"solids": BODIES, "initial": LAYERS},
    ],
)
def test_a_run_has_the_bits_of_one_that_takes_every_flux(simulate, monkeypatch, blocks):
    def with_no_rough_cell(self, stage, last, rough, real=flows.Flow.stage):
        return real(self, stage, last, np.zeros((1, *self.blocks.shape)))  # as in a repair

    blocks = {"x": 150, "y": 40, "steps": 25, "initial": BLAST} | blocks
    calm = simulate(**blocks)
    monkeypatch.setattr(flows.Flow, "stage", with_no_rough_cell)
    whole = simulate(**blocks)
    np.testing.assert_equal(calm.fields(), whole.fields())
    np.testing.assert_equal(calm.crossed(), whole.crossed())
