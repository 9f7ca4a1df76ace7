"""A table that one run saves and another loads."""

import numpy as np
import pytest

import vleflow


@pytest.fixture
def loading(coarse, droplet_run):
    return coarse | {"isat.load": str(droplet_run.folder / "table.npz")}


def misses(result):
    return result.summary["isat"]["queries"] - result.summary["isat"]["retrieves"]


def test_a_loaded_table_saves_most_flashes_and_keeps_the_result(loading, droplet_run, tmp_path):
    again = vleflow.run("shock_droplet", tmp_path, loading, quiet=True)
    assert misses(again) < misses(droplet_run) / 2
    for name in ("T", "p", "rho"):
        assert np.mean(abs(again.field(name) / droplet_run.field(name) - 1)) < 1e-3


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fluid.kij": {"N2/H2O": 0.1}}, "fluid"),
        ({"fluid.max_phases": 1}, "fluid"),
        ({"isat.tolerance.T": 0.2}, "toleran"),
        ({"numerics.energy": "conservative"}, "closure"),
    ],
)
def test_a_table_for_something_else_is_refused(loading, tmp_path, changes, cause):
    with pytest.raises(vleflow.InputError, match=rf"isat\.load: .*table\.npz: .*{cause}"):
        vleflow.run("shock_droplet", tmp_path / "run", loading | changes, quiet=True)
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_no_table_is_refused(coarse, droplet_run, tmp_path):
    checkpoint = next((droplet_run.folder / "checkpoints").iterdir())
    for path, cause in (
        (checkpoint, "is a checkpoint, not a table"),
        (droplet_run.path, "damaged"),
    ):
        with pytest.raises(vleflow.InputError, match=cause):
            vleflow.run("shock_droplet", tmp_path, coarse | {"isat.load": str(path)}, quiet=True)


def test_saving_never_replaces_a_file_that_is_no_table(coarse, tmp_path):
    (thesis := tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(vleflow.InputError, match="is not a table to replace"):
        vleflow.run("shock_droplet", tmp_path / "run", coarse | {"isat.save": str(thesis)})
    assert thesis.read_text() == "mine"


def test_a_run_without_a_table_cannot_save_one(gas, tmp_path):
    with pytest.raises(vleflow.InputError, match=r"isat\.save"):
        vleflow.run(gas, tmp_path / "run", {"isat.save": str(tmp_path / "table.npz")}, quiet=True)
    assert not list(tmp_path.iterdir())
