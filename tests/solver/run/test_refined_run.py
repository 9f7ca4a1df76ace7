"""A refined run's files: its levels, their readers, resuming, and what is said to the user."""

import json
import os
import shutil
import subprocess
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import vleflow
from vleflow.solver.problem import memory
from vleflow.solver.problem.memory_limits import Limit

PVPYTHON = os.environ.get("PVPYTHON") or shutil.which("pvpython")
LEVELS = {"grid.x.cells": 40, "grid.y.cells": 26, "grid.refine.levels": 2, "time.end": 0.5e-3}
RING = {
    "grid.geometry": "axisymmetric",
    "initial.0.v": 0,
    "grid.y.stretch": {"fine": 0.4, "ratio": 2},
}
BODY = {
    "grid.x.to": 3,
    "grid.x.cells": 96,
    "solids": [{"polygon": [[0.8, -1], [4, -1], [4, 0.8], [1.4, 0.8]]}],
}


@pytest.fixture(scope="module")
def refined(gas, tmp_path_factory):
    return vleflow.run(gas, tmp_path_factory.mktemp("refined"), LEVELS, quiet=True)


def totals(result):
    rho, u, v, e, Y = (result.field(name) for name in ("rho", "u", "v", "e", "Y"))
    amounts = np.array([*Y, u, v, e + (u**2 + v**2) / 2]) * rho * result.volumes
    return np.nansum(amounts, axis=(1, 2))


@pytest.mark.parametrize("changes", [{}, RING, BODY])
def test_every_level_holds_the_runs_totals(gas, tmp_path, changes):
    result = vleflow.run(gas, tmp_path, LEVELS | changes, quiet=True)
    assert not result.summary["warnings"] and len(set(result.blocks()[:, 0])) > 1
    base = totals(result)
    recorded = [result.totals[name][-1] for name in ("mass_N2", "mass_He", "energy")]
    assert_allclose(base[[0, 1, 4]], recorded, rtol=1e-12)
    for level in (1, 2):
        finer = result.at_level(level)
        assert finer.field("rho").shape == (26 << level, len(result.x) << level)
        assert_allclose(totals(finer), base, rtol=1e-11)
        assert np.nanmin(finer.field("Y")) >= 0


def test_the_finest_level_is_close_to_the_uniform_run(gas, refined, tmp_path):
    fine = LEVELS | {"grid.x.cells": 160, "grid.y.cells": 104, "grid.refine.levels": 0}
    uniform = vleflow.run(gas, tmp_path, fine, quiet=True)
    assert uniform.levels == 0 and not (tmp_path / "levels").exists()
    for name in ("p", "rho", "T", "Y_He"):
        true = uniform.field(name)
        assert abs(refined.field(name, level=2) - true).sum() < 2e-3 * true.sum()
    for name, values in uniform.droplet("He").items():
        if name in ("mass", "x", "u", "length", "width"):
            assert_allclose(refined.droplet("He")[name], values, rtol=2e-3, atol=1e-9)
    assert_allclose(refined.probes["front"]["p"][-1], uniform.probes["front"]["p"][-1], rtol=5e-3)
    assert_array_equal(refined.at_level(2).x_faces, uniform.x_faces)


def test_a_levels_own_cells_are_given_as_they_are_stored(refined):
    with h5py.File(refined.folder / "levels" / "000002.h5") as file:
        blocks, rho = file["blocks"][:], file["rho"][:]
    first = 0
    for level, j0, j1, i0, i1 in blocks:
        own = rho[first : (first := first + (j1 - j0) * (i1 - i0))]
        assert_array_equal(refined.field("rho", level=level)[j0:j1, i0:i1].ravel(), own)
        assert (refined.field("level", level=level)[j0:j1, i0:i1] == level).all()
    assert (
        np.bincount(blocks[:, 0], np.diff(blocks[:, 1:])[:, ::2].prod(axis=1)).tolist()
        == (refined.summary["refinement"]["cells_by_level"])
    )


def test_vtk_reads_all_levels_through_the_xdmf_file(refined, capfd):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    reader = vtkXdmfReader(file_name=str(refined.folder / "fields.xdmf"))
    reader.UpdateInformation()
    for index, time in enumerate(refined.times):
        reader.UpdateTimeStep(time)
        sizes = vtkCellSizeFilter(input_data=reader.GetOutputDataObject(0))
        sizes.Update()
        area, rho, Y, level = (
            vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(name))
            for name in ("Area", "rho", "Y_He", "level")
        )
        helium = refined.field("rho", index=index) * refined.field("Y_He", index=index)
        assert_allclose([area.sum(), area @ (rho * Y)], [1, helium.mean()], rtol=1e-6)
        assert_allclose(area * 4.0**level, 1 / (40 * 26), rtol=1e-4)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("case", ["gas", "shock_droplet"])
def test_killed_runs_resume_to_the_same_bits(case, gas, start, wait_until, same_bits, tmp_path):
    changes = LEVELS | {"output": {"every": 1e-4, "checkpoint_every": 0.02}}
    changes |= {"boundaries.right": {"type": "outflow", "p": 9e4 if case == "gas" else 2e7}}
    case = gas if case == "gas" else case
    whole, folder = tmp_path / "whole", tmp_path / "killed"
    vleflow.run(case, whole, changes, quiet=True)
    words = [f"--set={key}={value}" for key, value in changes.items()]
    for snapshot in (1, 2, 4):
        process = start("run", case, "-o", folder, "--resume", "--quiet", *words)
        names = [folder / "levels" / f"{snapshot:06d}.h5{end}" for end in ("", ".partial")]
        wait_until(lambda names=names: any(name.exists() for name in names))
        process.kill()
        process.join()
        shown = vleflow.open(folder)
        assert np.isfinite(shown.field("p", level=2)).all() and same_bits(folder, whole, False)
    vleflow.run(case, folder, changes, resume=True, quiet=True)
    same_bits(folder, whole)
    for path in (whole / "levels").iterdir():
        with h5py.File(path) as known, h5py.File(folder / "levels" / path.name) as found:
            assert all(known[name][:].tobytes() == found[name][:].tobytes() for name in known)


def test_resuming_with_other_levels_is_refused(cli, gas, gas_run, refined):
    answer = cli("run", gas, "-o", gas_run.folder, "--resume", "--set", "grid.refine.levels=1")
    assert answer.exit_code == 2 and "grid.refine: was none" in answer.output


def test_a_run_starts_from_a_refined_ones_finest_cells(gas, refined, tmp_path):
    case = yaml.safe_load(gas.read_text()) | {"initial": [{"from": str(refined.folder)}]}
    later = vleflow.run(case, tmp_path, LEVELS | {"time.end": 0.51e-3}, quiet=True)
    first, known = later.field("Y_He", index=0, level=2), refined.field("Y_He", level=2)
    assert abs(first - known).sum() < 1e-3 * known.sum()
    assert_allclose(later.totals["energy"][0], refined.totals["energy"][-1], rtol=1e-12)


def test_arrays_may_have_the_base_grids_shape_or_the_finest(gas, tmp_path):
    T = 300 + np.arange(26 * 40).reshape(26, 40) / 10
    for number, given in enumerate((T, T.repeat(4, 0).repeat(4, 1))):
        changes = LEVELS | {"initial.0.T": given, "time.end": 1e-6, "output": {}}
        result = vleflow.run(gas, tmp_path / str(number), changes, quiet=True)
        assert_allclose(result.field("T", index=0)[:, -4:], T[:, -4:], rtol=1e-9)


def test_overwriting_removes_the_levels_and_missing_ones_are_named(gas, refined, tmp_path):
    shutil.copytree(refined.folder, tmp_path / "run")
    (tmp_path / "run" / "levels" / "000001.h5").unlink()
    copy = vleflow.open(tmp_path / "run")
    assert_array_equal(copy.field("p", index=1), refined.field("p", index=1))
    with pytest.raises(vleflow.InputError, match=r"000001.h5: is missing"):
        copy.field("p", index=1, level=1)
    with pytest.raises(vleflow.InputError, match="level: the run's are 0 to 2, not 3"):
        copy.field("p", level=3)
    assert vleflow.plot(copy, level=0, figures="overview,droplet")
    vleflow.run(gas, copy.folder, overwrite=True, quiet=True)
    assert not list((copy.folder / "levels").iterdir())


@pytest.mark.parametrize("by_memory", [False, True])
def test_a_run_that_would_outgrow_its_memory_stops_refining_and_warns(
    gas, refined, tmp_path, monkeypatch, by_memory
):
    most = int(0.8 * refined.summary["refinement"]["most_cells"])
    changes = LEVELS if by_memory else LEVELS | {"grid.refine.max_cells": most}
    if by_memory:
        room = memory.PROGRAM_BYTES + most * 2 * 8 * 46 / 0.8
        monkeypatch.setattr(memory, "memory_limits", lambda: [Limit(room, "this machine has")])
    cause = "the memory holds" if by_memory else "max_cells allows"
    with pytest.warns(vleflow.VleflowWarning, match=f"stopped refining: .*{cause}"):
        summary = vleflow.run(gas, tmp_path, changes, quiet=True).summary
    assert summary["status"] == "finished" and "stopped refining" in summary["warnings"][0]
    assert 40 * 26 < summary["refinement"]["most_cells"] <= most
    assert max(summary["balance"].values()) < 1e-12


@pytest.mark.parametrize(
    ("refine", "message"),
    [
        ("{levels: 2, wave_level: 3}", "wave_level: cannot be above grid.refine.levels"),
        ("{levels: 2, regions: [{level: 1}]}", "regions.0 needs a shape"),
        ("{levels: 2, regions: [{box: {x: [2, 3]}}]}", "lies outside the grid"),
        ("{levels: 2, edges: 5}", "grid.refine.edges"),
        ("{levels: -1}", "0 or more"),
        ("{level: 2}", "levels"),
        ("{levels: 3, regions: [{box: {x: [0, 1]}}], max_cells: 5000}", "need 16,128 cells"),
    ],
)
def test_bad_keys_are_refused_by_name(cli, gas, tmp_path, refine, message):
    for command in (["check"], ["run", "-o", tmp_path / "run"]):
        answer = cli(*command, gas, "--set", f"grid.refine={refine}")
        assert answer.exit_code == 2 and message in answer.output
    assert not (tmp_path / "run").exists()


def test_check_tells_the_cells_and_the_steps_of_the_run(cli, gas, refined, tmp_path):
    words = [f"--set={key}={value}" for key, value in LEVELS.items()]
    answer = cli("check", gas, *words, "--plot", tmp_path / "start.png")
    rows = dict(line.split(None, 1) for line in answer.output.splitlines() if " " in line.strip())
    with h5py.File(refined.folder / "levels" / "000000.h5") as file:
        assert int(rows["cells"].split()[0].replace(",", "")) == pytest.approx(len(file["p"]), 0.2)
    assert int(rows["steps"].split()[1][:-1]) == pytest.approx(refined.summary["steps"], 0.4)
    assert "160 x 104" in rows["refine"] and (tmp_path / "start.png").exists()


def test_plots_and_exports_have_the_finest_cells_and_can_show_the_blocks(cli, refined, tmp_path):
    from matplotlib.figure import Figure

    from vleflow.postprocess.figures import maps
    from vleflow.postprocess.figures.view import read_view

    image = vleflow.draw_field(refined, "p", ax=Figure().subplots())
    assert image.get_array().shape == (104, 160)
    figure = maps.overview(refined, ["p"], [2], read_view(refined, blocks=True))
    assert len(figure.axes[0].collections[-1].get_paths()) == len(refined.blocks())
    with warnings.catch_warnings(action="error"):
        assert cli("plot", refined.folder, "--blocks", "-o", tmp_path).exit_code == 0
    lines = cli("export", refined.folder, "--line", "y=0.5", "--times", "0").output
    assert len(lines.splitlines()) == 1 + 160


@pytest.mark.skipif(not PVPYTHON, reason="needs ParaView's pvpython, on the PATH or in PVPYTHON")
def test_each_of_paraviews_readers_shows_all_levels(refined):
    program = [
        PVPYTHON,
        Path(__file__).parents[2] / "support" / "in_paraview.py",
        refined.folder / "fields.xdmf",
    ]
    answer = subprocess.run(program, capture_output=True, text=True, timeout=300, check=True)
    for reader in json.loads(answer.stdout.splitlines()[-1]):
        assert [time for time, _ in reader] == refined.times.tolist()
        for index, (_, found) in enumerate(reader):
            with h5py.File(refined.folder / "levels" / f"{index:06d}.h5") as file:
                known = {"p": file["p"][:], "level": file["level"][:], "Y_He": file["Y"][1]}
            for name, values in known.items():
                assert_array_equal(found[name], values)
