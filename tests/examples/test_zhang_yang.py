"""The script behind `make run`."""

import re
import runpy
from pathlib import Path

import pytest

import vleflow

SCRIPT = Path(__file__).parents[2] / "examples" / "zhang_yang.py"

pytestmark = pytest.mark.filterwarnings("ignore:false heat")


@pytest.fixture
def script():
    return runpy.run_path(str(SCRIPT))


def test_it_replaces_its_runs_draws_them_and_prints_three_post_shock_states(
    script, tmp_path, capsys
):
    earlier = {"grid.x.cells": 8, "grid.y.cells": 8, "time.end": 1e-5}
    vleflow.run("shock_droplet", tmp_path / "shock_droplet", earlier, quiet=True)
    script["main"]([str(tmp_path), "--set", "grid.x.cells=64", "--set", "grid.y.cells=16"])
    printed = capsys.readouterr().out
    assert len(re.findall(r"the paper +38 +198 +459", printed)) == 2
    exact, computed = (
        [list(map(float, row.split())) for row in re.findall(f"VLE, {source}(.*)", printed)]
        for source in ("exact", "computed")
    )
    assert [row[0] for row in exact] == [57.98, 56.42, 37.88, 37.34]
    for found, expected in zip(computed, exact, strict=True):
        assert found == pytest.approx(expected, rel=0.03)
    energy = [float(each) for each in re.findall(r"balances .* energy (\S+)", printed)]
    assert max(energy[::2]) < 1e-10 and min(energy[1::2]) > 1e-3
    for case in ("shock_droplet", "shock_droplet_38mpa"):
        assert vleflow.open(tmp_path / f"{case}_no_vle")["phases"].max() == 1
        for name in ("overview", "density", "schlieren", "centre_line"):
            assert (tmp_path / case / "figures" / f"{name}.png").stat().st_size > 10_000


def test_a_bad_setting_ends_it_with_a_message(script, tmp_path):
    with pytest.raises(SystemExit, match=r"error: .*cells"):
        script["main"]([str(tmp_path), "--set", "grid.x.cells=-1"])
