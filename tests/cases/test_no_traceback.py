"""Whatever a file holds, it is read or refused with a message. The draws are seeded."""

import os
import random
import re
import warnings

import pytest
import yaml

from vleflow import InputError
from vleflow._cli.states.rows import read_states
from vleflow.cases.keys.json_schema import json_schema
from vleflow.cases.loading.bundled import bundled_cases
from vleflow.cases.loading.loader import load_case, load_fluid, load_stored

DRAWS = int(os.environ.get("VLEFLOW_DRAWS", "400"))
KEYS = sorted({key for block in json_schema()["$defs"].values() for key in block["properties"]})
VALUES = [
    *(None, True, False, 0, 1, -1, 2, 0.5, 1e-320, 1e-29, 1e29, 1e308, 10**40, float("nan")),
    *("", " ", "1,5", "5 K", "3 m", "1 %", "1e999", "N2", "NO", "wall", "inflow", "periodic"),
    *("chung", "tabulated", "ideal-gas", "-y", "~x", "é\x00", "a: b\nc", "1 m^9/K^9", "x" * 600),
    *([], {}, [[]], [0], [0, 1], [1, 0], [[1, 2], [3]], [None, None], ["N2", "N2"], [{}], {1: 1}),
    *({"x": [0, 1]}, {"mach": 2}, {"type": "inflow"}, {"N2": 1}, {"name": "N2", "cp": 30}),
    {"formula": "1 / x"},
    {"shape": [1], "float64_zlib": 3},
]
PIECES = [*"{}[],:-#&*!|>'\"%@`?\\\n\t .e09;", "<<: ", "---\n", "*a ", "&a ", "\x00", "\u2028", "µ"]
MORE = {
    "boundaries.left": {"type": "wall", "patches": [{"span": [0, 1], "type": "inflow", "u": 5}]},
    "boundaries.top": {"type": "no-slip", "T": 300},
    "transport": {"conductivity": 1},
    "grid.x.stretch": {"fine": [0, 0.5], "ratio": 2},
    "initial.3": {"ellipse": {"center": [0, 0], "diameters": [1, 2]}, "shock": {"p": 3e7}},
    "initial.2.u": {"formula": "sin(x) * y"},
    "fluid.kij": {"N2/H2O": 0.4},
    "fluid.species.0.Tc": 126,
    "isat.save": "table",
    "output.every": 1e-4,
    "probes": {"a": [0.5, 0.5]},
}


@pytest.fixture(autouse=True)
def _no_numerical_warnings(monkeypatch):
    # Whether an inherited state can be solved is the flash's concern, and would compile.
    monkeypatch.setattr("vleflow.cases.loading.states.States._inherit", lambda *_: 300.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", RuntimeWarning)
        yield


def outcome(path):
    try:
        case = load_case(path)
    except InputError as error:
        # Every line names the file, and none is the validator's own wording.
        assert all(path.name in line for line in str(error).splitlines()[1:50]), error
        assert not re.search("Input should|object at 0x|_Refused", str(error)), error
        return "refused"
    assert yaml.safe_load(load_stored(case.yaml).yaml) == yaml.safe_load(case.yaml)
    return "read"


def containers(node):
    if isinstance(node, dict | list):
        yield node
        for child in node.values() if isinstance(node, dict) else node:
            yield from containers(child)


def garbled(text, draw):
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(text) + 1)
        text = text[:at] + draw.choice(["", *PIECES]) + text[at + draw.choice([0, 0, 1, 9]) :]
    return text


def test_no_wrong_key_or_value_ends_in_a_traceback(tmp_path):
    draw, path, outcomes = random.Random(1), tmp_path / "case.yaml", []
    whole = yaml.safe_dump(yaml.safe_load(load_case("shock_droplet", MORE).yaml))
    loader, dumper = (
        getattr(yaml, f"CSafe{n}", getattr(yaml, f"Safe{n}")) for n in ("Loader", "Dumper")
    )
    for _ in range(DRAWS):
        data = yaml.load(whole, loader)
        for node in draw.sample(list(containers(data)), draw.randint(1, 3)):
            places = list(node) if isinstance(node, dict) else range(len(node))
            action = draw.random()
            if action < 0.2:
                del node[draw.choice(places)]
            elif action < 0.5 and isinstance(node, dict):
                node[draw.choice(KEYS)] = draw.choice(VALUES)
            else:
                node[draw.choice(places)] = draw.choice(VALUES)
        path.write_text(yaml.dump(data, Dumper=dumper))
        outcomes.append(outcome(path))
    assert set(outcomes) == {"read", "refused"}


def test_no_garbled_text_ends_in_a_traceback(tmp_path):
    draw, path, outcomes = random.Random(2), tmp_path / "case.yaml", []
    texts = [file.read_text(encoding="utf-8") for file in bundled_cases().values()]
    for _ in range(DRAWS):
        encoding = draw.choice(["utf-8", "utf-8", "utf-16", "cp1252"])
        data = garbled(draw.choice(texts), draw).encode(encoding, "replace")
        path.write_bytes(data[: draw.randrange(len(data))] if draw.random() < 0.1 else data)
        outcomes.append(outcome(path))
    assert set(outcomes) == {"read", "refused"}


def test_no_garbled_table_ends_in_a_traceback(tmp_path):
    draw, path, fluid, outcomes = random.Random(3), tmp_path / "t.csv", load_fluid("N2,H2O"), set()
    text = "Title\nT,p [bar],Y_N2,Y(H2O) [%],note\nK,,-,,\n311,200,0.95,5,a\n300 K,1.250,1,,b\n"
    for _ in range(DRAWS):
        path.write_text(garbled(text.replace(",", draw.choice(",;\t")), draw), encoding="utf-8")
        try:
            outcomes.add("bad rows" if read_states(path, fluid, {}).faults else "read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "bad rows", "refused"}
