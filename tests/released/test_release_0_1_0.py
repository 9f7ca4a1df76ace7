"""The run and the table that 0.1.0 wrote, from a case with no `numerics`, under other defaults."""

import re
import runpy
import shutil
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

import vleflow
from vleflow._cli.main import main
from vleflow.cases.keys import schema
from vleflow.cases.loading.loader import load_case

ROOT = Path(__file__).parents[2]
CASE = runpy.run_path(str(ROOT / "scripts/test_data/keep_run.py"))["CASE"]
LONGER = {"time.end": "600 us"}
RELEASED = {"flux": "central-upwind", "energy": "double-flux", "reconstruction": "van-leer"}


@pytest.fixture
def kept(tmp_path, monkeypatch):
    with zipfile.ZipFile(ROOT / "tests/data/release_0.1.0.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return vleflow.open("run")


@contextmanager
def defaults(model, **values):
    def rebuild():
        for each in (schema.Tolerance, schema.Isat, schema.Numerics, schema.CaseFile):
            each.model_rebuild(force=True)

    with pytest.MonkeyPatch.context() as patch:
        for name, value in values.items():
            patch.setattr(model.model_fields[name], "default", value)
        rebuild()
        yield
    rebuild()


@pytest.fixture(scope="module", autouse=True)
def other_defaults():
    numerics = {"flux": "hllc", "energy": "conservative", "reconstruction": "mc", "cfl": 0.3}
    with defaults(schema.Numerics, **numerics), defaults(schema.Tolerance, T=0.05):
        settings = load_case(CASE).settings
        assert (settings.numerics.energy, settings.isat.tolerance.T) == ("conservative", 0.05)
        yield


def test_the_run_resumes_whole_with_its_own_keys_and_says_so(kept, capsys):
    before = kept["T"]
    resumed = vleflow.run(CASE, "run", LONGER, resume=True)
    lines = capsys.readouterr().err.splitlines()
    (note,) = (line for line in lines if "leaves out" in line)
    for words in ("the run in run:", "numerics.energy: double-flux", "isat.tolerance.T: 0.1"):
        assert words in note
    assert "isat.tolerance.c" not in note
    assert f"resuming at step {kept.summary['steps']}, t = 0.0004 s" in lines
    assert resumed.physics["numerics"].items() >= RELEASED.items()
    assert resumed.summary["isat"]["queries"] > kept.summary["isat"]["queries"]
    assert resumed.summary["isat"]["adds"] >= kept.summary["isat"]["adds"]
    np.testing.assert_array_equal(resumed["T"][:3], before)
    unbroken = vleflow.run(yaml.safe_load(resumed.case), "unbroken", quiet=True)
    for name in ("T", "p", "rho"):
        np.testing.assert_allclose(resumed.field(name), unbroken.field(name), rtol=1e-3)


def test_export_describes_the_run_to_paraviews_default_reader(kept):
    xdmf, fields = kept.folder / "fields.xdmf", kept.path.read_bytes()
    selection = "fields.h5:/Y|2 1 0 0:1 1 1 1:1 1 4 8:"
    assert selection not in xdmf.read_text()
    assert CliRunner().invoke(main, ["export", "run", "--xdmf"]).exit_code == 0
    assert selection in xdmf.read_text()
    assert kept.path.read_bytes() == fields


def test_the_run_is_found_in_its_default_folder(kept):
    shutil.copytree("run", "runs/kept")
    assert vleflow.run(CASE, set=LONGER, resume=True, quiet=True).times[-1] == 600e-6


@pytest.mark.parametrize("change", [{"numerics.flux": "hllc"}, {"numerics.flux": None}])
def test_a_key_that_is_stated_or_reset_and_differs_is_refused(kept, change):
    with pytest.raises(
        vleflow.InputError, match=r":\n  numerics.flux: was central-upwind, [^\n]*$"
    ):
        vleflow.run(CASE, "run", change, resume=True)


def test_a_key_of_the_problem_itself_is_taken_with_a_warning(kept):
    without = {key: value for key, value in CASE.items() if key != "probes"}
    with pytest.warns(vleflow.VleflowWarning, match=r"probes: \{front: \{x: 0.45"):
        assert "front" in vleflow.run(without, "run", LONGER, resume=True, quiet=True).probes


def test_a_case_of_one_dimension_is_not_given_a_second(kept):
    flat = CASE | {"grid": {"x": CASE["grid"]["x"]}, "initial": CASE["initial"][:2]}
    with pytest.raises(vleflow.InputError, match=r"grid\.y: was"):
        vleflow.run(flat, "run", resume=True)


def test_a_new_run_takes_nothing_from_the_one_that_it_replaces(kept):
    result = vleflow.run(CASE, "run", {"numerics.energy": "double-flux"}, overwrite=True)
    assert result.physics["numerics"]["flux"] == "hllc"


def test_the_table_loads_with_the_keys_that_its_refusal_gives(kept):
    keys = {"isat.load": "table.npz", "numerics.flux": RELEASED["flux"]}
    with pytest.raises(vleflow.InputError) as refusal:
        vleflow.run(CASE, "refused", keys)
    advice = [yaml.safe_load(text) for text in re.findall("`(.*?)`", str(refusal.value))]
    for line in advice:
        keys |= line
    assert keys.pop("fluid")["eos"] == "peng-robinson"
    result = vleflow.run(CASE, "loads", keys | {"fluid.eos": "peng-robinson"})
    assert result.summary["isat"]["adds"] < kept.summary["isat"]["adds"] / 2


def test_a_setting_that_came_later_has_the_value_that_older_runs_had_in_effect(kept):
    assert "sharpen" not in kept.physics["numerics"]
    with pytest.raises(vleflow.InputError, match=r"numerics\.sharpen: was false, and is now true"):
        vleflow.run(CASE, "run", {"numerics.sharpen": True}, resume=True)
