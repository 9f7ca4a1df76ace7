"""An unbroken run: what it writes, and what it refuses."""

import json
import tracemalloc

import numpy as np
import pytest
import xarray
import yaml

import vleflow
from vleflow.solver.stepping.simulation import Simulation


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_snapshots_stand_at_the_times_asked_for_and_start_with_the_case(gas_run):
    with xarray.open_dataset(gas_run.path) as data:
        assert data["time"].values.tolist() == [0, 0.25e-3, 0.5e-3, 0.75e-3, 1e-3]
        assert data["Y"].shape == (5, 2, 14, 18)
        start = data.isel(time=0)
        np.testing.assert_allclose(
            start["p"], np.where(data["x"] < 0.2, 5e5, 1e5) + 0 * start["u"].values
        )
        gas_constant = 8.314462618 * (data["Y"] / data["molar_mass"]).sum("species")
        mixed = data["rho"] * (1 + data["unmixed"])
        np.testing.assert_allclose(data["p"], mixed * gas_constant * data["T"], rtol=1e-12)


def test_the_summary_has_its_fixed_keys(droplet_run):
    summary = json.loads((droplet_run.folder / "summary.json").read_text())
    assert (summary["status"], summary["cells"], summary["end_time"]) == ("finished", 192, 700e-6)
    assert (summary["threads"], summary["ranks"], summary["flash_failures"]) == (1, 1, 0)
    assert summary["steps"] == len(droplet_run.step_times) - 1
    seconds = summary["seconds"]
    parts = seconds["startup"] + seconds["stepping"] + seconds["output"]
    assert seconds["total"] == pytest.approx(parts)
    assert 0 < seconds["thermo"] < seconds["stepping"]
    assert summary["isat"].keys() >= {
        "queries",
        "retrieves",
        "grows",
        "adds",
        "records",
        "bytes",
        "audit",
    }
    assert summary["balance"].keys() == {"mass", "species", "energy"}


def test_the_stored_case_runs_again_to_the_same_bits(gas_run, tmp_path, same_bits):
    vleflow.run(yaml.safe_load(gas_run.case), tmp_path, quiet=True)
    same_bits(tmp_path, gas_run.folder)


def test_probes_and_totals_agree_with_the_snapshots(gas_run):
    assert (np.diff(gas_run.step_times) > 0).all()
    for time in gas_run.times:
        (step,) = np.flatnonzero(gas_run.step_times == time)
        for name in ("p", "T", "rho", "u", "v"):
            assert gas_run.probes["front"][name][step] == pytest.approx(
                gas_run.field(name, time)[6, 5], 1e-14
            )
        rho, speed = gas_run.field("rho", time), gas_run.field("speed", time)
        helium = (rho * gas_run.field("Y_He", time)).mean()
        energy = (rho * (gas_run.field("e", time) + speed**2 / 2)).mean()
        assert gas_run.totals["mass_He"][step] == pytest.approx(helium, 1e-13)
        assert gas_run.totals["energy"][step] == pytest.approx(energy, 1e-12)


def test_single_precision_rounds_the_output_and_not_the_run(gas, gas_run, tmp_path):
    single = vleflow.run(gas, tmp_path, {"output.precision": "single"}, quiet=True)
    np.testing.assert_array_equal(single["p"], gas_run["p"].astype("f4"))
    np.testing.assert_array_equal(single.times, gas_run.times)


def test_the_command_prints_its_summary_apart_from_its_progress(cli, gas, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    answer = cli("run", gas, "--set", "name=../a <b>")
    assert answer.exit_code == 0
    assert "252 cells" in answer.stdout
    assert "100%" in answer.stderr
    assert [path.name for path in tmp_path.glob("*/*")] == ["a_b"]
    assert vleflow.open("runs/a_b/fields.h5").name == "../a <b>"
    assert cli("run", gas, "--quiet").output == ""
    assert "did you mean runs/gas?" in cli("plot", "gas").stderr
    assert "compiling" not in cli("run", gas, "--overwrite").stderr


def test_results_are_replaced_only_on_request_and_other_files_never(cli, gas, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert cli("run", gas, "-o", tmp_path).exit_code == 0
    before = contents(tmp_path)
    answer = cli("run", gas, "-o", tmp_path)
    assert answer.exit_code == 2
    assert "--overwrite" in answer.stderr
    for refused in ("grid.x.cells=0", "isat.load=absent.npz", f"isat.save={tmp_path}"):
        assert cli("run", gas, "-o", tmp_path, "--overwrite", "--set", refused).exit_code == 2
    assert cli("run", gas, "-o", tmp_path, "--overwrite", "--resume").exit_code == 2
    assert contents(tmp_path) == before
    assert cli("run", gas, "-o", tmp_path, "--overwrite", "--set", "grid.x.cells=9").exit_code == 0
    assert len(vleflow.open(tmp_path).x) == 9
    assert len(list((tmp_path / "checkpoints").iterdir())) == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"grid.x.cells": 2000, "grid.y.cells": 1000, "time.end": 20}, "free"),
        ({"grid.x.cells": 10**6, "grid.y.cells": 10**6}, "memory"),
    ],
)
def test_a_refused_run_leaves_no_folder(gas, tmp_path, changes, cause):
    with pytest.raises(vleflow.InputError, match=cause):
        vleflow.run(gas, tmp_path / "new" / "run", changes)
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_folders_place_is_refused(gas):
    with pytest.raises(vleflow.InputError, match="a file stands where"):
        vleflow.run(gas, gas)


def test_a_failed_run_keeps_its_snapshots(cli, gas, gas_run, tmp_path, monkeypatch, same_bits):
    step = Simulation.step

    def failing(simulation, until):
        if simulation.time > 0.6e-3:
            raise vleflow.RunError("cell (3, 4) has no state")
        step(simulation, until)

    monkeypatch.setattr(Simulation, "step", failing)
    answer = cli("run", gas, "-o", tmp_path)
    assert answer.exit_code == 1
    assert "error: cell (3, 4) has no state" in answer.stderr
    assert same_bits(tmp_path, gas_run.folder, whole=False) == 3
    result = vleflow.open(tmp_path)
    assert (result.summary["status"], result.summary["error"]) == (
        "failed",
        "cell (3, 4) has no state",
    )
    assert result.step_times[-1] == result.summary["end_time"] > 0.6e-3


def test_memory_does_not_grow_with_the_snapshots(gas, gas_run, tmp_path):
    def peak(snapshots):
        changes = {"grid.x.cells": 64, "grid.y.cells": 64, "time.end": 1e-4}
        tracemalloc.start()
        vleflow.run(
            gas, tmp_path, changes | {"output.every": 1e-4 / snapshots}, overwrite=True, quiet=True
        )
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    one_snapshot = 64 * 64 * 8 * 11
    assert peak(50) - peak(5) < one_snapshot
