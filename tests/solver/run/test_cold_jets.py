"""Jets that chill air far below its freezing point, and runs whose flashes fail."""

import json
import signal

import numpy as np
import pytest

import vleflow
from vleflow.solver.closure.closure import Closure

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

AIR = {"N2": 0.79, "O2": 0.21}
HUMID = {"N2": 0.78, "O2": 0.21, "H2O": 0.01}


def jet(species, p, T, radius, end, air=AIR):
    """A reservoir that opens into still air."""
    hole = {"span": [0, radius], "type": "reservoir", "p": p, "T": T, "X": species}
    outflow = {"type": "outflow", "p": "1 atm"}
    return {
        "fluid": {"species": [species, *air], "eos": "auto"},
        "grid": {
            "geometry": "axisymmetric",
            "x": {"to": 16 * radius, "cells": 12},
            "y": {"to": 6 * radius, "cells": 12},
        },
        "initial": [{"p": "1 atm", "T": 288, "X": air}],
        "boundaries": {
            "left": {"type": "wall", "patches": [hole]},
            "right": outflow,
            "top": outflow,
        },
        "time": {"end": end},
    }


@pytest.mark.parametrize(
    ("case", "colder_than"),
    [
        pytest.param(jet("H2", "700 bar", 288, 1e-3, 2e-5), 60, id="compressed hydrogen"),
        pytest.param(jet("H2", "5 bar", 24, 5e-3, 6e-4), 30, id="liquid hydrogen"),
        pytest.param(jet("H2", "5 bar", 24, 5e-3, 4e-4, HUMID), 30, id="into humid air"),
        pytest.param(jet("He", "2 bar", 4.5, 5e-3, 6e-4), 15, id="liquid helium"),
        pytest.param(jet("CO2", "100 bar", 288, 5e-3, 4e-4), 216, id="liquid CO2"),
    ],
)
def test_no_flash_fails_in_a_cold_jet(case, colder_than, tmp_path):
    result = vleflow.run(case, tmp_path, quiet=True)
    assert result.summary["status"] == "finished" and result.summary["flash_failures"] == 0
    assert result.field("T").min() < colder_than


@pytest.fixture
def failing(monkeypatch):
    """Makes a flash fail in each of so many tries of a step, and calls `then` each time."""

    def arrange(tries, then=lambda: None):
        close, calls = Closure.close, []

        def close_or_fail(self, cells, inputs):
            failed = close(self, cells, inputs)
            calls.append(cells.marks.size > 250)  # not the warm-up's grid
            if not 20 < sum(calls) <= 20 + 2 * tries:
                return failed
            self.flash_failures += 1
            then()
            return np.array([cells.marks.size // 2 + 8])

        monkeypatch.setattr(Closure, "close", close_or_fail)

    return arrange


def test_a_run_with_a_failed_flash_warns(failing, tmp_path):
    failing(1)
    with pytest.warns(vleflow.VleflowWarning, match="failed flashes: 2 "):
        result = vleflow.run(jet("H2", "2 bar", 288, 1e-3, 2e-5), tmp_path, quiet=True)
    assert result.summary["findings"]["failed_flashes"]["value"] == 2


def test_a_stop_does_not_wait_for_a_step_whose_flashes_keep_failing(failing, tmp_path, monkeypatch):
    case = jet("H2", "2 bar", 288, 1e-3, 2e-5)
    failing(1000, lambda: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(KeyboardInterrupt, match="go on with --resume"):
        vleflow.run(case, tmp_path, quiet=True)
    stopped = json.loads((tmp_path / "summary.json").read_text())
    assert stopped["status"] == "interrupted" and stopped["flash_failures"] <= 2
    monkeypatch.undo()
    resumed = vleflow.run(case, tmp_path, resume=True, quiet=True)
    unbroken = vleflow.run(case, tmp_path / "unbroken", quiet=True)
    assert resumed.field("p") == pytest.approx(unbroken.field("p"), rel=1e-3)


def test_a_run_warns_of_a_fourth_phase_in_a_few_cells(tmp_path):
    species = ["N2", "H2O", "n-hexane", "perfluorohexane"]
    case = {
        "fluid": {"species": species, "eos": "PR", "kij": {"n-hexane/perfluorohexane": 0.12}},
        "grid": {"x": {"to": 1, "cells": 1000}},
        "initial": [
            {"p": "1 MPa", "T": 279, "X": "N2"},
            {"box": {"x": [0.502, 0.504]}, "T": 280, "X": dict.fromkeys(species, 0.25)},
        ],
        "time": {"end": 1e-6},
    }
    with pytest.warns(vleflow.VleflowWarning, match="a fourth phase would form"):
        result = vleflow.run(case, tmp_path, quiet=True)
    assert result.summary["findings"]["fourth phase"]["place"]["x"] == pytest.approx(
        0.503, abs=2e-3
    )
