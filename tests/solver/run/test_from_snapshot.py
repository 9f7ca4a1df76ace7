"""A run that starts from another run's snapshot."""

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import vleflow
from vleflow._cli.main import main
from vleflow.cases.loading.loader import load_case

DROP = {
    "fluid": {"eos": "PR", "species": ["N2", "n-heptane"]},
    "grid": {
        "geometry": "axisymmetric",
        "x": {"to": 8e-3, "cells": 24},
        "y": {"to": 3e-3, "cells": 9},
    },
    "initial": [
        {"p": 5e6, "T": 350, "Y": "N2", "u": 50},
        {"circle": {"center": [3e-3, 0], "diameter": 2e-3}, "Y": "n-heptane"},
        {"box": {"x": [0, 1.5e-3]}, "shock": {"mach": 1.4}},
    ],
    "time": {"end": "6 us"},
    "output": {"every": "2 us"},
}
OTHER_GRID = {"grid.x.cells": 37, "grid.y.cells": 14, "grid.y.stretch": {"fine": 0, "ratio": 2}}


@pytest.fixture(scope="module")
def coarse(tmp_path_factory):
    return vleflow.run(DROP, tmp_path_factory.mktemp("coarse"), quiet=True)


def totals(result, time):
    rho, u, v, e, Y = (result.field(name, time) for name in ("rho", "u", "v", "e", "Y"))
    amounts = (*Y, u, v, e + (u**2 + v**2) / 2)
    return [(rho * each * result.volumes).sum() for each in amounts]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("grid", [OTHER_GRID, {"grid.x.cells": 17, "grid.y.cells": 7}])
def test_mass_momentum_and_energy_are_kept_and_the_clock_goes_on(coarse, tmp_path, grid):
    start = {"initial": [{"from": coarse.folder, "time": "4 us"}], "time.end": "7 us"}
    result = vleflow.run(DROP, tmp_path, grid | start, quiet=True)
    assert result.times.tolist() == [4e-6, 6e-6, 7e-6]
    assert result.step_times[0] == 4e-6
    assert_allclose(totals(result, 4e-6), totals(coarse, 4e-6), rtol=1e-12)
    assert max(result.summary["balance"].values()) < 1e-12
    assert np.mean(abs(result.field_on(coarse, "p", 6e-6) / coarse.field("p") - 1)) < 0.03


def test_on_the_same_grid_it_is_the_same_run_and_it_resumes(coarse, tmp_path):
    start = {"initial.3": {"from": coarse.folder, "time": 2e-6}}
    vleflow.run(DROP, tmp_path, start | {"time.end": "4 us"}, quiet=True)
    result = vleflow.run(DROP, tmp_path, start, resume=True, quiet=True)
    for name in ("p", "rho", "T"):
        assert_allclose(result.field(name, 2e-6), coarse.field(name, 2e-6), rtol=5e-4)
        assert np.mean(abs(result.field(name) / coarse.field(name) - 1)) < 1e-3
    assert yaml.safe_load(result.case)["initial"][3]["time"] == 2e-6
    assert len(vleflow.plot(result, figures="centre_line")) == 1


def test_a_drop_in_flight_keeps_its_pressure_and_velocity(tmp_path):
    first = vleflow.run(DROP, tmp_path / "a", {"initial.2": None}, quiet=True)
    start = {"initial": {"from": first.folder}, "time.end": "8 us"}
    result = vleflow.run(DROP, tmp_path / "b", OTHER_GRID | start, quiet=True)
    for name, value in (("p", 5e6), ("u", 50)):
        noise = abs(first.field(name) / value - 1).max()
        assert abs(result.field(name, 6e-6) / value - 1).max() <= noise + 1e-11
        assert abs(result.field(name) / value - 1).max() < 2 * noise + 5e-3


def test_a_line_fills_a_plane_as_far_as_it_reaches_and_a_part_is_that_of_the_whole(tmp_path):
    line = {"grid.y": None, "grid.geometry": "planar", "initial.1": None}
    first = vleflow.run(DROP, tmp_path / "line", line, quiet=True)
    longer = {"grid.x.to": 12e-3, "grid.x.cells": 36, "time.end": "7 us"}
    entries = [{"p": 1e6, "T": 300, "Y": "N2"}, {"from": "line"}]
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(DROP | {"initial": entries}))
    result = vleflow.run(tmp_path / "case.yaml", tmp_path / "plane", longer, quiet=True)
    assert_allclose(result.field("p", 6e-6), np.tile([*first.line("p"), *[1e6] * 12], (9, 1)))
    p = load_case(tmp_path / "case.yaml", longer | OTHER_GRID).settings.initial[1].state.pair["p"]
    assert_array_equal(p[3:9, 5:20:2], p[:, :][3:9, 5:20:2])
    answer = CliRunner().invoke(
        main, ["check", str(tmp_path / "case.yaml"), "--set", "time.end=7us"]
    )
    assert answer.exit_code == 0, answer.output


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"initial.0.from": "nowhere"}, "initial.0.from: there is no run in"),
        ({"initial.0.time": "3 us"}, "the nearest: 2e-06 s and 4e-06 s"),
        ({"initial.0.T": 300}, "give T an entry of its own"),
        ({"initial.0.from": None}, "needs `from`"),
        ({"time.end": "2 us"}, "the clock goes on from the snapshot's 2e-06 s"),
        ({"fluid.kij": {"N2/n-heptane": 0.1}}, "another fluid: fluid.kij"),
        ({"grid.geometry": "planar"}, "the run is axisymmetric in 2D"),
        ({"boundaries": {"left": "reservoir"}}, "cannot inherit the reservoir from a snapshot"),
        ({"grid.x.to": 1}, "covers only a part"),
    ],
)
def test_what_cannot_be_mapped_is_refused(coarse, changes, cause):
    with pytest.raises(vleflow.InputError, match=cause) as caught:
        load_case(DROP | {"initial": [{"from": coarse.folder, "time": 2e-6}]}, changes)
    assert "\n" not in str(caught.value)


def test_a_run_does_not_replace_the_one_that_it_starts_from(coarse):
    start = {"initial": {"from": coarse.folder, "time": 0}}
    with pytest.raises(vleflow.InputError, match="would replace the one"):
        vleflow.run(DROP, coarse.folder, start, overwrite=True)
