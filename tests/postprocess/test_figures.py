"""What the figures show, read back from their axes, and the files that `plot` writes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageSequence

import vleflow
from vleflow import _plot
from vleflow.postprocess.figures import curves, lines, maps
from vleflow.postprocess.figures.scales import scale_for
from vleflow.postprocess.figures.units import unit_for
from vleflow.solver.problem import memory


def pictures(figure):
    return [panel.images[0] for panel in figure.axes if panel.images]


def test_the_overview_has_the_papers_times_units_shared_scales_and_true_aspect(droplets):
    result = droplets[0]
    indices = maps.main_snapshots(range(len(result.times)))
    figure = maps.overview(result, ["beta", "p", "T"], indices)
    titles = [panel.get_title() for panel in figure.axes[:4]]
    assert titles == ["t = 376 µs", "t = 475 µs", "t = 574 µs", "t = 672 µs"]
    labels = [panel.get_ylabel() for panel in figure.axes[12:]]
    assert labels == ["vapour mole fraction", "pressure (MPa)", "temperature (K)"]
    pressure = result["p"][1:5] / 1e6
    for picture, expected in zip(pictures(figure)[4:8], pressure, strict=True):
        assert_allclose(picture.get_array(), expected)
        assert picture.get_clim() == pytest.approx((pressure.min(), pressure.max()))
        assert (picture.axes.get_aspect(), picture.origin) == (1, "lower")


def test_the_density_figure_blanks_the_droplet_and_compares_two_runs(droplets):
    figure = maps.density(_plot._labelled(*droplets), [1])
    titles = [panel.get_title() for panel in figure.axes[:3]]
    assert titles == ["VLE, t = 376 µs", "no VLE, t = 376 µs", "VLE − no VLE, t = 376 µs"]
    one, other, gap = pictures(figure)
    blank = np.ma.getmaskarray(one.get_array())
    assert blank.any()
    assert (blank == (droplets[0].field("Y_n-hexane", index=1) > 0.5)).all()
    assert one.get_clim() == other.get_clim()
    difference = droplets[0].field("rho", index=1) - droplets[1].field("rho", index=1)
    assert np.ma.allclose(gap.get_array(), difference)


def test_the_centre_line_has_sods_exact_solution(tube):
    exact, computed = _plot._centre_line(tube, [6]).axes[0].lines
    # Toro's star pressure, in kPa.
    assert np.interp(0.7, *exact.get_data()) == pytest.approx(30.313, abs=1e-3)
    assert_allclose(computed.get_ydata(), tube.field("p")[0] / 1e3)


def test_the_x_t_diagram_and_the_line_cut_hold_the_line(formulas):
    expected = 307 + 20 * formulas.y + 1e5 * formulas.times[:, None]
    (picture,) = pictures(lines.x_t(formulas, ["T"], {"x": 0.7}))
    assert_allclose(picture.get_array(), expected)
    panel = lines.line_cut(formulas, ["T"], [0, 2], {"x": 0.7}).axes[0]
    assert_allclose([line.get_ydata() for line in panel.lines], expected[::2])
    assert panel.get_xlabel() == "y (m)"


def test_the_probes_figure_has_a_curve_for_each_probe(tube):
    panel = curves.probes(tube).axes[0]
    assert len(panel.get_legend().get_texts()) == 2
    assert_allclose(panel.lines[1].get_ydata(), tube.probes["_a.b [c]"]["p"] / 1e3)


def test_the_phase_diagram_has_every_cell_and_the_three_phase_region(droplets):
    left, right = _plot._states(droplets[0], 1).axes
    drawn = [
        len(a.get_xdata()) + len(b.get_xdata())
        for a, b in zip(left.lines, right.lines, strict=True)
    ]
    assert drawn == [np.count_nonzero(droplets[0].field("phases", index=1) == n) for n in (1, 2, 3)]
    assert left.get_xlim()[0] < droplets[0].field("T", index=1).min() < left.get_xlim()[1]
    assert set(np.unique(right.collections[0].get_array())) == {1, 2, 3}


def test_the_phase_diagram_of_a_run_on_many_machines_is_drawn_on_one(tmp_path, monkeypatch):
    case = {
        "fluid": {"species": ["N2", "CH4"]},
        "grid": {"x": {"to": 1, "cells": 20}},
        "initial": [{"p": {"formula": "1e5 * (2 + x)"}, "T": 300, "Y": {"N2": 0.5, "CH4": 0.5}}],
        "time": {"end": "1 us"},
    }
    result = vleflow.run(case, tmp_path, quiet=True)
    monkeypatch.setattr(memory, "memory_present", lambda: 1000)
    panels = _plot._states(result, 0).axes
    assert [sum(len(line.get_xdata()) for line in panel.lines) for panel in panels] == [20, 20]


def test_units_suit_the_values_and_noise_is_not_magnified():
    assert unit_for("m", [-5e-4, 1.5e-3]).symbol == "mm"
    assert unit_for("s", 376e-6).show(376e-6) == "376 µs"
    scale = scale_for("p", [np.array([2e7, 2e7 + 1e-6])])
    assert (scale.low, scale.high) == pytest.approx((19.8, 20.2))


def test_the_command_writes_what_it_lists(cli, formulas, tmp_path):
    options = ["--fields", "mach", "--times", "1ms", "--line", "x=1", "--xt", "--movie"]
    answer = cli("plot", formulas.path, *options, "--against", formulas.folder, "-o", tmp_path)
    assert answer.exit_code == 0, answer.stderr
    assert sorted(answer.stdout.splitlines()) == sorted(map(str, tmp_path.iterdir()))
    assert {path.stem for path in tmp_path.iterdir()} == {
        *("overview", "density", "schlieren", "centre_line", "line_x_1", "xt", "movie", "report")
    }
    with Image.open(tmp_path / "movie.gif") as movie:
        frames = [frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(movie)]
    assert len(frames) == len(set(frames)) == 3


def test_a_wrong_request_draws_nothing(formulas, tube, droplets, tmp_path):
    for options, cause in (
        ({"fields": "T,pressure"}, r"did you mean p\?"),
        ({"times": "1 us"}, "no snapshot is at"),
        ({"lines": "y=9"}, "outside the grid"),
        ({"against": tube}, "one dimension"),
        ({"against": droplets[0]}, "no snapshot time in common"),
    ):
        with pytest.raises(vleflow.InputError, match=cause):
            vleflow.plot(formulas, output=tmp_path / "figures", **options)
    assert not list(tmp_path.iterdir())
