"""The split of the grid among real MPI ranks."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from vleflow._errors import InputError
from vleflow.solver.mesh.decomposition import rectangles, share_out


def test_equal_cells_are_cut_across_the_longer_side():
    assert np.diff(rectangles(4, (512, 512), 3))[:, ::2].tolist() == [[256, 256]] * 4
    assert np.diff(rectangles(4, (16, 512), 3))[:, ::2].tolist() == [[16, 128]] * 4
    assert rectangles(3, (1, 30), 3)[:, 2:].tolist() == [[0, 10], [10, 20], [20, 30]]
    with pytest.raises(InputError, match="cannot be split among 17 ranks"):
        rectangles(17, (12, 12), 3)


@pytest.mark.parametrize("ranks", [2, 7, 64])
def test_the_cuts_follow_the_cost(ranks):
    y, x = np.mgrid[:256, :512]
    costs = 1 + 20 * np.exp(-(((np.hypot(x - 120, y - 90) - 60) / 12) ** 2))
    tiles = costs.reshape(64, 4, 128, 4).sum(axis=(1, 3))
    cover, parts = np.zeros_like(costs), []
    for j0, j1, i0, i1 in rectangles(ranks, costs.shape, 3, tiles, 4):
        cover[j0:j1, i0:i1] += 1
        parts.append(costs[j0:j1, i0:i1].sum())
    assert (cover == 1).all() and max(parts) < 1.12 * np.mean(parts)
    owners = share_out(ranks, np.argwhere(tiles), tiles.ravel())
    parts = np.bincount(owners, tiles.ravel(), ranks)
    assert parts.max() < 1.06 * parts.mean()


@pytest.mark.parametrize(("ranks", "first_block"), [(2, [7, 14]), (4, [7, 7])])
def test_ranks_agree_with_one_process(simulate, blast, ranks, first_block):
    jet = {"span": [0.3, 0.6], "type": "inflow", "T": 250, "u": 200, "Y": "dense"}
    feed = {"span": [0.3, 0.6], "type": "mass-flow", "flux": {"formula": "1e6 * x * t"}}
    transport = {"viscosity": 0.5, "conductivity": 500, "diffusivity": 0.5}
    species = [
        {"name": name, "molar_mass": mass, "gamma": gamma}
        for name, mass, gamma in (("light", 0.004, 1.66), ("heavy", 0.03, 1.4), ("dense", 0.1, 1.1))
    ]
    stretched = {"to": 1, "cells": 15, "stretch": {"fine": 0.2, "ratio": 2}}
    grid = {"x": {"to": 1, "cells": 14}, "y": stretched}
    base = {
        "fluid": {"eos": "ideal-gas", "species": species},
        "grid": grid,
        "initial": blast,
        "time": {"end": 1},
        "probes": {"a": {"x": 0.1, "y": 0.9}, "b": {"x": 0.6, "y": 0.3}},
    }
    variants = [
        {
            "boundaries": dict.fromkeys(("left", "right", "bottom", "top"), "periodic"),
            "numerics": {"reconstruction": "weno5", "energy": "double-flux"},
            "transport": transport,
        },
        {
            "grid": {**grid, "geometry": "axisymmetric"},
            "boundaries": {
                "left": {"type": "no-slip", "T": 400, "patches": [jet]},
                "right": {"type": "outflow", "p": 9e4},
                "top": {"type": "no-slip", "patches": [{"span": [0.5, 1], "type": "outflow"}]},
            },
            "numerics": {"energy": "conservative"},
            "transport": transport,
        },
        {
            "boundaries": {
                "left": {"type": "reservoir", "p": 2e5},
                "right": {"type": "pressure", "opening": 0.5, "opens_in": 2e-4},
                "bottom": {"type": "wall", "patches": [feed]},
                "top": {"type": "outflow", "p": 9e4},
            },
            "gravity": [300, -1000],
        },
        {
            "solids": [
                {"circle": {"center": [0.45, 0.5], "diameter": 0.3}, "type": "no-slip", "T": 400},
                {"polygon": [[0.2, 0], [1.1, 0], [1.1, 0.6], [0.8, 0.15]]},
            ],
            "boundaries": {"left": "inflow"},
            "gravity": [0, -1000],
            "transport": transport,
        },
        {
            "initial": [{**blast[0], "u": 3000}, {"box": {"x": [0, 0.5]}, "u": -3000}],
            "numerics": {"reconstruction": "weno5", "flux": "hllc", "cfl": 1.0},
        },
    ]
    for variant in variants:  # compile here, and not on every rank
        simulate(
            blast, 8, 8, steps=1, **{k: variant[k] for k in variant.keys() - {"grid", "initial"}}
        )
    script = Path(__file__).with_name("on_ranks.py")
    cases = json.dumps([{**base, **variant} for variant in variants])
    command = [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks), sys.executable]
    done = subprocess.run(
        [*command, "-m", "mpi4py", script, cases],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
        cwd=script.parent,
    )
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    for result, variant in zip(results, variants, strict=True):
        # A reservoir's search along the isentrope starts anew on other ranks.
        allowed = 1e-8 if "gravity" in variant else 1e-10
        assert result["shape"] == first_block
        assert result["error"] < allowed and result["mass"] < 1e-13
        assert result["repairs"][0] == result["repairs"][1]
    assert results[-1]["repairs"][0] > 0
