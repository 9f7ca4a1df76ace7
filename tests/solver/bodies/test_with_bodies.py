"""A run with bodies: its files, and all that reads them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vleflow

pytestmark = pytest.mark.filterwarnings("error")

CYLINDER = {"circle": {"center": [0.75, 0.5], "diameter": 0.3}}
CHANGES = {"solids": [CYLINDER], "grid.x.cells": 30, "grid.y.cells": 24}


@pytest.fixture(scope="module")
def result(gas, tmp_path_factory):
    return vleflow.run(gas, tmp_path_factory.mktemp("bodies"), CHANGES, quiet=True)


def test_fields_are_nan_in_the_body_and_nowhere_else(result):
    distance = np.hypot(result.x - 0.75, result.y[:, None] - 0.5)
    solid = result.volumes == 0
    assert solid[distance < 0.12].all() and not solid[distance > 0.15].any()
    for name in {*result.names, "cp"} - {"phases"}:
        assert_array_equal(np.isnan(result.field(name)), solid, name)
    assert_array_equal(result.field("phases") == 0, solid)
    assert_array_equal(np.isnan(result.line("p", y=0.39)), solid[9])
    assert not result.summary["warnings"]


def test_the_volumes_give_the_totals(result):
    assert result.volumes.sum() == pytest.approx(1 - np.pi * 0.15**2)
    helium = np.nansum(result.field("rho") * result.field("Y_He") * result.volumes)
    assert helium == pytest.approx(result.totals["mass_He"][-1], rel=1e-12)
    assert result.droplet("He")["mass"][-1] == pytest.approx(helium)


def test_the_history_has_the_force(result, cli):
    assert "solid.0.force_x [N],solid.0.force_y [N]" in (result.folder / "history.csv").read_text()
    (loads,) = result.solids
    assert loads["force_x"].max() > 1e4  # the shock's
    heading, *rows = cli("export", result.folder, "--solids").stdout.splitlines()
    assert heading == "time [s],solid.0.force_x [N],solid.0.force_y [N]"
    assert_allclose(np.loadtxt(rows, delimiter=",")[:, 1], loads["force_x"])


def test_figures_draw_the_body(result, cli, tmp_path):
    from PIL import Image

    done = cli("plot", result.folder, "--figures", "schlieren,forces", "-o", tmp_path)
    assert done.exit_code == 0, done.output
    assert (tmp_path / "forces.png").is_file()
    pixels = np.array(Image.open(tmp_path / "schlieren.png").convert("RGB"))
    assert (pixels == (200, 190, 175)).all(axis=2).mean() > 0.005


def test_a_resumed_run_has_the_same_bits(gas, result, tmp_path):
    vleflow.run(gas, tmp_path, CHANGES | {"time.end": "0.5 ms"}, quiet=True)
    moved = {"solids": [{"circle": CYLINDER["circle"] | {"diameter": 0.31}}]}
    with pytest.raises(vleflow.InputError, match=r"solids\.0"):
        vleflow.run(gas, tmp_path, CHANGES | moved, resume=True, quiet=True)
    resumed = vleflow.run(gas, tmp_path, CHANGES, resume=True, quiet=True)
    assert_array_equal(resumed["p"], result["p"])
    assert_array_equal(resumed.solids[0]["force_x"], result.solids[0]["force_x"])


def test_a_finer_run_starts_from_it(gas, result, tmp_path):
    start = {"initial": [{"from": result.folder}], "time.end": "1.01 ms", "grid.x.cells": 47}
    finer = vleflow.run(gas, tmp_path, CHANGES | start, quiet=True)
    assert_allclose(finer.totals["mass_N2"][0], result.totals["mass_N2"][-1], rtol=1e-3)


def test_where_its_body_is_gone_another_entry_must_give_the_state(gas, result, tmp_path):
    changes = CHANGES | {"solids": None, "initial": [{"from": result.folder}], "time.end": 1.01e-3}
    with pytest.raises(vleflow.InputError, match="the run has a body where this case has fluid"):
        vleflow.run(gas, tmp_path / "bare", changes, quiet=True)
    changes["initial"].insert(0, {"p": 3e5, "T": 300, "Y": "N2"})
    p = vleflow.run(gas, tmp_path / "filled", changes, quiet=True).field("p", index=0)
    assert_allclose(p, np.nan_to_num(result.field("p"), nan=3e5), rtol=1e-9)
