"""Real MPI ranks whose blocks change: on refined grids, and where the cost moves the cuts."""

import numpy as np
import pytest
from mpi_jobs import do_jobs, job

import vleflow
from vleflow.solver.files.checkpoint import read_archive

REFINED = {"grid.x.cells": 40, "grid.y.cells": 26, "grid.refine.levels": 2, "time.end": 0.3e-3}
SIDES = ("left", "right", "bottom", "top")
GAS = {
    "periodic": {
        "boundaries": dict.fromkeys(SIDES, "periodic"),
        "transport": {"viscosity": 0.5, "diffusivity": 0.1},
    },
    "ring": {
        "grid.geometry": "axisymmetric",
        "boundaries": {
            "left": "wall",
            "right": {"type": "outflow", "p": 9e4},
            "top": {"type": "outflow", "p": 9e4},
        },
    },
    "body": {
        "grid.x.to": 3,
        "grid.x.cells": 80,
        "solids": [{"polygon": [[0.4, -1], [4, -1], [4, 0.3], [0.8, 0.3]]}],
        "gravity": [0, -1000],
    },
}
DROPLET = {"transport": "none", "time.end": 500e-6, "output": {"every": "50 us"}}
FLOWS = {
    "refined": DROPLET | {"grid.x.cells": 32, "grid.y.cells": 32, "grid.refine.levels": 1},
    "uniform": DROPLET | {"grid.x.cells": 64, "grid.y.cells": 16},
}


@pytest.fixture(scope="module")
def home(gas, tmp_path_factory):
    """Each case's run is in a folder of its name and the number of its ranks."""
    home = tmp_path_factory.mktemp("balanced")
    cases = {name: (gas, REFINED | changes) for name, changes in GAS.items()}
    cases |= {name: ("shock_droplet", changes) for name, changes in FLOWS.items()}
    for name, (case, changes) in cases.items():
        vleflow.run(case, home / f"{name}1", changes, quiet=True)
    moved = REFINED | GAS["ring"]
    vleflow.run(gas, home / "moved", moved | {"time.end": 0.25e-3}, quiet=True)
    for ranks, end in ((4, 0.3e-3), (2, 0.35e-3)):
        jobs = {
            name: job(case, home / f"{name}{ranks}", own) for name, (case, own) in cases.items()
        }
        jobs["moved"] = job(gas, home / "moved", moved | {"time.end": end}, "--resume")
        for name, changes in FLOWS.items() if ranks == 2 else ():
            folder = home / f"resumed {name}"
            jobs[f"half {name}"] = job("shock_droplet", folder, changes | {"time.end": 350e-6})
            jobs[f"resumed {name}"] = job("shock_droplet", folder, changes, "--resume")
        for name, answers in do_jobs(ranks, home, jobs).items():
            assert [answer["status"] for answer in answers] == [0] * ranks, (name, answers)
    return home


def difference(found, known, name):
    values, true = (each.field(name, level=known.levels) for each in (found, known))
    return np.nansum(abs(values - true)) / np.nansum(abs(true))


@pytest.mark.parametrize("ranks", [2, 4])
@pytest.mark.parametrize("name", [*GAS, *FLOWS])
def test_ranks_agree_with_one(home, name, ranks):
    """Each rank has a table of its own, which an ideal gas does not need."""
    found, known = (vleflow.open(home / f"{name}{count}") for count in (ranks, 1))
    for field in ("p", "rho", "T", "u"):
        assert difference(found, known, field) < (1e-9 if name in GAS else 1e-3), field
    assert abs(np.nansum(found.field("rho")) / np.nansum(known.field("rho")) - 1) < 1e-5
    assert max(found.summary["balance"].values()) < 1e-10


@pytest.mark.parametrize("name", FLOWS)
def test_a_resumed_run_has_the_same_bits(home, same_bits, name):
    same_bits(home / f"resumed {name}", home / f"{name}2")


def test_a_refined_run_moves_from_one_rank_to_four_to_two(gas, home):
    changes = REFINED | GAS["ring"] | {"time.end": 0.35e-3, "output.times": [0.3e-3]}
    known = vleflow.run(gas, home / "unmoved", changes, quiet=True)
    assert difference(vleflow.open(home / "moved"), known, "p") < 1e-9


def blocks_of(folder):
    last = max((folder / "checkpoints").glob("*-rank0.npz"))
    return np.array(read_archive(last, "checkpoint", ())[0]["blocks"])


def test_the_cuts_of_a_uniform_grid_move_towards_the_droplet(home):
    cells = np.diff(blocks_of(home / "uniform4")).prod(axis=1).ravel()
    assert cells.sum() == 64 * 16 and cells.max() > 1.5 * cells.min()


def test_no_rank_holds_much_more_than_its_share_of_a_refined_grid(home):
    blocks = blocks_of(home / "periodic4")
    cells = np.bincount(blocks[:, 2, 1], np.diff(blocks[:, :2]).prod(axis=1).ravel())
    assert len(cells) == 4 and cells.max() < 0.4 * cells.sum()
