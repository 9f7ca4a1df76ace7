"""fields.h5 and fields.xdmf, filled with known numbers and read by other people's readers."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import xarray

from vleflow.solver.files import fields_layout
from vleflow.solver.files.fields import FieldWriter, prepare_fields, snapshot_bytes
from vleflow.solver.files.fields_layout import Label
from vleflow.solver.files.variables import VARIABLES
from vleflow.solver.files.xdmf import XdmfWriter
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.parts import Axis, FlowState, GridSettings, Region, Stretch
from vleflow.solver.problem.settings import Settings
from vleflow.thermo.parameters.definition import define_fluid

PVPYTHON = os.environ.get("PVPYTHON") or shutil.which("pvpython")
NY, NX = 5, 7
ODD_NAME = 'a<b>&"c"'
TIMES = [0.0, 1e-6 / 3, 2.5e-4]
PLAIN = [name for name in VARIABLES if name not in ("time", "Y")]


@pytest.fixture(scope="module")
def settings():
    odd = {"name": ODD_NAME, "molar_mass": 0.03, "gamma": 1.4}
    grid = GridSettings(Axis(-1, 2, NX, Stretch((0, 0.5), 3)), Axis(0, 1, NY))
    initial = (Region(FlowState({"T": 300, "p": 1e5}, (1, 0))),)
    return Settings(define_fluid(["N2", odd], "ideal-gas"), grid, initial, 1.0)


def snapshot(index):
    rng = np.random.default_rng(index)
    fields = {name: rng.random((NY, NX)) for name in PLAIN}
    return fields | {"Y": rng.random((2, NY, NX)), "phases": rng.integers(1, 4, (NY, NX))}


def write(folder, settings, single=False, blocks=((slice(0, NY), slice(0, NX)),)):
    """Three snapshots, in a file with room for five."""
    path = folder / "fields.h5"
    places = prepare_fields(path, settings, Label("name", "case", "{}", single), 5)
    xdmf = XdmfWriter(path)
    with FieldWriter(path, places, Ranks()) as writer:
        for index, time in enumerate(TIMES):
            for block in blocks:
                part = {name: values[..., *block] for name, values in snapshot(index).items()}
                writer.write(index, time, part.get, block)
            xdmf.append(index, time)
    return path


def assert_holds_the_snapshots(path):
    with h5py.File(path) as file:
        assert file["time"][:].tolist() == TIMES
        for name in (*PLAIN, "Y"):
            np.testing.assert_array_equal(file[name], [snapshot(k)[name] for k in range(3)])


@pytest.mark.parametrize("engine", [None, "h5netcdf", "netcdf4"])
def test_xarray_finds_dimensions_units_and_values(tmp_path, settings, engine):
    with xarray.open_dataset(write(tmp_path, settings), engine=engine) as data:
        assert data["T"].dims == ("time", "y", "x")
        assert data["Y"].dims == ("time", "species", "y", "x")
        assert data["time"].values.tolist() == TIMES
        assert data["p"].attrs == {"units": "Pa", "long_name": "pressure"}
        assert all({"units", "long_name"} <= data[name].attrs.keys() for name in data.variables)
        assert data.attrs["format_version"] == 1
        faces = settings.grid.x.faces()
        np.testing.assert_array_equal(data["x"], (faces[1:] + faces[:-1]) / 2)
        np.testing.assert_array_equal(data["phases"][2], snapshot(2)["phases"])
        chosen = data["Y"].sel(species=ODD_NAME, time=TIMES[1])
        np.testing.assert_array_equal(chosen, snapshot(1)["Y"][1])


@pytest.mark.parametrize("single", [False, True])
def test_vtk_reads_every_snapshot_through_the_xdmf_file(tmp_path, settings, single, capfd):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    write(tmp_path, settings, single)
    reader = vtkXdmfReader(file_name=str(tmp_path / "fields.xdmf"))
    reader.UpdateInformation()
    assert list(reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS())) == TIMES
    for index, time in enumerate(TIMES):
        reader.UpdateTimeStep(time)
        grid = reader.GetOutputDataObject(0)
        assert grid.GetNumberOfCells() == NY * NX
        np.testing.assert_allclose(vtk_to_numpy(grid.GetXCoordinates()), settings.grid.x.faces())
        for name, values in planes(index).items():
            found = vtk_to_numpy(grid.GetCellData().GetArray(name))
            np.testing.assert_array_equal(found, values.ravel().astype("f4" if single else "f8"))
    assert capfd.readouterr() == ("", "")


def planes(index):
    fields = snapshot(index)
    fields["Y_N2"], fields[f"Y_{ODD_NAME}"] = fields.pop("Y")
    return {name: values.ravel() for name, values in fields.items()}


@pytest.mark.skipif(not PVPYTHON, reason="needs ParaView's pvpython, on the PATH or in PVPYTHON")
@pytest.mark.parametrize("single", [False, True])
def test_each_of_paraviews_readers_shows_every_snapshot(tmp_path, settings, single):
    write(tmp_path, settings, single)
    program = [
        PVPYTHON,
        Path(__file__).parents[2] / "support" / "in_paraview.py",
        tmp_path / "fields.xdmf",
    ]
    answer = subprocess.run(program, capture_output=True, text=True, timeout=300)
    assert answer.returncode == 0, answer.stderr
    kind = "f4" if single else "f8"
    expected = [
        [time, {name: values.astype(kind).tolist() for name, values in planes(index).items()}]
        for index, time in enumerate(TIMES)
    ]
    assert json.loads(answer.stdout.splitlines()[-1]) == [expected] * 3


def test_the_selections_for_the_xdmf3_readers_hold_every_snapshot(tmp_path, settings):
    """What the test above shows those readers to need, for machines without ParaView."""
    path = write(tmp_path, settings)
    tree = ElementTree.parse(tmp_path / "fields.xdmf")
    for item in tree.iter("DataItem"):
        assert "Format" in item.attrib
        assert item.get("ItemType") != "HyperSlab"
    grids = tree.findall("Domain/Grid/Grid")
    assert len(grids) == len(TIMES)
    with h5py.File(path) as file:
        for index, grid in enumerate(grids):
            for name, values in planes(index).items():
                (item,) = (each[0] for each in grid if each.get("Name") == name)
                dataset, selection = item.text.removeprefix("fields.h5:").split("|")
                start, _, count, _ = (map(int, part.split()) for part in selection.split(":"))
                window = tuple(slice(i, i + n) for i, n in zip(start, count, strict=True))
                np.testing.assert_array_equal(file[dataset][window].ravel(), values)


@pytest.mark.parametrize("chunk_bytes", [2**30, 2 * NX * 8])
def test_blocks_of_several_writers_make_one_grid(tmp_path, settings, monkeypatch, chunk_bytes):
    monkeypatch.setattr(fields_layout, "LARGE_CHUNK", chunk_bytes)
    blocks = [(slice(0, 3), slice(0, NX)), (slice(3, 5), slice(0, 2)), (slice(3, 5), slice(2, NX))]
    assert_holds_the_snapshots(write(tmp_path, settings, blocks=blocks))


def test_making_room_for_more_snapshots_keeps_the_old_ones(tmp_path, settings):
    path = write(tmp_path, settings)
    prepare_fields(path, settings, Label("name", "a longer case", "{}", False), 5000)
    assert_holds_the_snapshots(path)


def test_the_size_estimate_is_that_of_the_stored_numbers(tmp_path, settings):
    with h5py.File(write(tmp_path, settings, single=True)) as file:
        stored = sum(file[name][0].nbytes for name in (*PLAIN, "Y"))
    assert snapshot_bytes(settings, single_precision=True) == stored
