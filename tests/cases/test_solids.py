"""Bodies that cannot be are refused by name, before the run."""

import pytest

from vleflow._errors import InputError
from vleflow.cases.loading.loader import load_case, load_stored

CASE = {
    "fluid": {"eos": "ideal-gas", "species": ["N2"]},
    "grid": {"x": {"to": 1, "cells": 20}, "y": {"to": 1, "cells": 20}},
    "initial": [{"p": 1e5, "T": 300}],
    "time": {"end": 1e-3},
}
CYLINDER = {"circle": {"center": [0.5, 0.5], "diameter": 0.3}}
PLUG = {"box": {"x": [0, 0.2], "y": [0.3, 0.7]}}
FEED = {"type": "wall", "patches": [{"span": [0.4, 0.6], "type": "mass-flow", "flux": 1}]}
PERIODIC = {"boundaries": {"left": "periodic", "right": "periodic"}}


@pytest.mark.parametrize(
    ("solid", "others", "cause"),
    [
        ({"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}, {}, "crosses .* x = 0.5 m, y = 0.5 m"),
        ({"polygon": [[0, 0], [1, 1]]}, {}, "solids.0.polygon: needs three"),
        ({"polygon": [[0, 0], [0.5, 0.5], [1, 1]]}, {}, "solids.0.polygon: has no area"),
        ({"type": "slip"}, {}, "solids.0: needs one shape"),
        (CYLINDER | PLUG, {}, "solids.0: has a box and a circle"),
        ({"box": {"x": [2, 3]}}, {}, "solids.0: lies outside the grid"),
        ({"box": {"x": [0, 1]}}, {}, "solids.0: the whole grid is solid"),
        ({"box": {"x": [0.51, 0.53]}}, {}, "solids.0: is too thin"),
        ({"circle": {"center": [0.52, 0.52], "diameter": 0.02}}, {}, "solids.0: is too thin"),
        (CYLINDER | {"type": "no-slip"}, {}, "solids.0: a no-slip wall needs transport"),
        (CYLINDER | {"T": 300}, {}, "solids.0: T belongs to type: no-slip"),
        (CYLINDER, {"probes": {"a": [0.5, 0.6]}}, "probes.a: lies inside solids.0"),
        ({"box": {"x": [0, 0.2]}}, {"boundaries": {"left": "reservoir"}}, "left: .* shuts all"),
        (PLUG, {"boundaries": {"left": FEED}}, "left.patches.0: is mass-flow, but solids.0"),
        (PLUG, {"numerics": {"cfl": 0.9}}, "numerics.cfl: is at most 0.8"),
        (PLUG, PERIODIC, "solids: cover other parts of the periodic side"),
        (PLUG, {"grid": {"x": CASE["grid"]["x"]}}, "solids: bodies need two dimensions"),
    ],
)
def test_a_contradiction_is_refused(solid, others, cause):
    with pytest.raises(InputError, match=cause):
        load_case(CASE | {"solids": [solid]} | others)


@pytest.mark.parametrize(
    ("solid", "others"),
    [
        (CYLINDER, {"probes": {"nose": [0.35, 0.5]}}),
        (PLUG, {"boundaries": {"left": "reservoir"}}),
        ({"box": {"x": [0.49, 0.51]}}, {}),  # thin, but with a cell's face inside it
        ({"polygon": [[0.2, 0.52], [0.9, 0.45], [0.9, 0.6], [0.2, 0.52]]}, {}),  # a sharp tip
        ({"polygon": [[0.5, 0.5], [1.01, 0.97], [0.97, 1.01], [0.5, 1.01]]}, {}),  # a tiny pocket
    ],
)
def test_what_the_grid_can_hold_is_taken_and_stored(solid, others):
    case = load_case(CASE | {"solids": [solid]} | others)
    assert len(case.settings.solids) == 1
    assert load_stored(case.yaml).settings.solids == case.settings.solids
