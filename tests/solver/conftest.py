"""Small cases and simulations, and ways to start, watch and compare their runs."""

import json
import multiprocessing
import time

import h5py
import pytest
from click.testing import CliRunner

import vleflow
from vleflow._cli.main import main
from vleflow.cases.loading.loader import load_case
from vleflow.solver.stepping.simulation import Simulation

# Far beyond what any wait here takes, even while the kernels compile on a busy machine.
PATIENCE = 600

GASES = [
    {"name": "light", "molar_mass": 0.004, "gamma": 5 / 3},
    {"name": "heavy", "molar_mass": 0.029, "gamma": 1.4},
    {"name": "dense", "molar_mass": 0.146, "gamma": 1.1},
]

GAS = """
name: gas
fluid: {eos: ideal-gas, species: [N2, He]}
grid:
  x: {from: 0, to: 1, cells: 18}
  y: {from: 0, to: 1, cells: 14}
initial:
  - {p: 1 bar, T: 300, Y: {N2: 1}, v: 20}
  - {box: {x: [0, 0.2]}, p: 5 bar}
  - {circle: {center: [0.5, 0.45], diameter: 0.3}, Y: {He: 1}}
time: {end: 1 ms}
output: {every: 0.25 ms}
probes: {front: {x: 0.3, y: 0.46}, corner: {x: 0.9, y: 0.9}}
"""


@pytest.fixture(scope="session")
def gas(tmp_path_factory):
    """A case file with an ideal gas."""
    path = tmp_path_factory.mktemp("cases") / "gas.yaml"
    path.write_text(GAS)
    return path


@pytest.fixture(scope="session")
def gas_run(gas, tmp_path_factory):
    """Its unbroken run, which no test changes."""
    return vleflow.run(gas, tmp_path_factory.mktemp("gas"), quiet=True)


@pytest.fixture(scope="session")
def coarse():
    """Changes that make `shock_droplet` small."""
    return {
        "grid.x.cells": 16,
        "grid.y.cells": 12,
        "transport": "none",
        "output": {"every": "50 us"},
    }


@pytest.fixture(scope="session")
def droplet_run(coarse, tmp_path_factory):
    """The unbroken run of the coarse benchmark, with its table in table.npz."""
    folder = tmp_path_factory.mktemp("droplet")
    changes = coarse | {"isat.save": str(folder / "table.npz")}
    return vleflow.run("shock_droplet", folder, changes, quiet=True)


@pytest.fixture
def cli():
    """Runs the program in this process."""
    return lambda *words: CliRunner().invoke(main, list(map(str, words)))


@pytest.fixture
def start():
    """Starts the program in a process of its own. A fork has the kernels loaded already."""
    processes = []

    def start(*words, prepare=lambda: None):
        def program():
            prepare()
            main(list(map(str, words)))

        processes.append(multiprocessing.get_context("fork").Process(target=program))
        processes[-1].start()
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.join()


@pytest.fixture
def wait_until():
    def wait_until(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    return wait_until


@pytest.fixture
def same_bits():
    """Asserts that a folder holds the reference's run or, unless `whole`, its first snapshots.

    The summaries may differ in the keys `but`.
    """

    def same_bits(folder, reference, whole=True, but=()):
        with h5py.File(folder / "fields.h5") as found, h5py.File(reference / "fields.h5") as known:
            count = len(known["time"] if whole else found["time"])
            assert found.keys() == known.keys()
            for name in known.keys() - {"species"}:
                grows = known[name].maxshape[0] is None
                expected = known[name][:count] if grows else known[name][:]
                assert found[name][:].tobytes() == expected.tobytes(), name
        if whole:
            for name in ("history.csv", "fields.xdmf"):
                assert (folder / name).read_bytes() == (reference / name).read_bytes(), name
            one, other = (json.loads((f / "summary.json").read_text()) for f in (folder, reference))
            own = dict.fromkeys(("seconds", "run_id", *but))
            assert one | own == other | own
        return count

    return same_bits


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
