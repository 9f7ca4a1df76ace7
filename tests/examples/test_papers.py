"""The papers' examples and the benchmarks of the flash run, coarsely."""

import fathi_hickel
import numpy as np
import pytest
import ritschel
import tudisco_menon
from common import drawing, mixtures, species_cost
from flash_checks import assert_close, assert_same
from soak import flash as flash_soak
from speed import flash_derivatives, flash_species

import vleflow

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

FIGURES = (*tudisco_menon.FIGURES, *fathi_hickel.FIGURES)


@pytest.mark.parametrize("draw", FIGURES, ids=lambda draw: draw.__name__)
def test_every_panel_of_a_figure_shows_something(draw):
    for axes in draw(12).axes:
        if axes.get_label() != "<colorbar>":
            assert any(np.isfinite(line.get_xydata()).all(1).sum() > 2 for line in axes.lines)


@pytest.mark.parametrize("T", [250.0, 270.0])
def test_the_converted_kij_gives_the_bubble_pressure_of_gerg_and_the_papers_own_does_not(T):
    species = ["CH4", "CO2"]

    def bubble(eos="PR", **keys):
        return vleflow.Fluid(species, eos, **keys).flash(T=T, beta=0, X=[0.1, 0.9]).p

    converted, gerg = tudisco_menon.from_harstad(species, 0.048, T), bubble(eos="gerg-2008")
    assert bubble(kij={"CH4/CO2": converted}) == pytest.approx(gerg, rel=0.03)
    assert bubble(kij={"CH4/CO2": 0.048}) < 0.92 * gerg


def test_an_example_saves_its_figures(tmp_path):
    drawing.draw_all(ritschel.FIGURES, "", [str(tmp_path / "new"), "--points", "12"])
    assert (tmp_path / "new" / "phase_models.png").stat().st_size > 20_000


@pytest.mark.parametrize("pair", fathi_hickel.PAIRS)
def test_newtons_method_reaches_rounding_in_six_steps_at_the_papers_points(pair):
    for point in mixtures.POINTS:
        norms = fathi_hickel.history(point, pair)
        assert norms[0] > 0.01
        assert norms[6] < 1e-11


@pytest.mark.parametrize("kind", ritschel.KINDS)
def test_the_quadratic_model_of_a_phase_errs_in_the_third_order(kind):
    errors = ritschel.taylor_errors(vleflow.Fluid(ritschel.SPECIES, "PR"), kind)
    order = np.polyfit(np.log(ritschel.STEPS), np.log(errors), 1)[0]
    assert order == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("pair", ["PT", "UV"])
def test_the_reduced_basis_changes_no_answer(pair):
    reduced, full = (species_cost.warm_flashes(32, basis, 4)[pair]() for basis in (True, False))
    assert (len(reduced.fluid._engine.model.basis), full.fluid._engine.model.basis) == (4, None)
    assert (full.phases == 2).all()
    assert_same(reduced, full)
    assert_close(reduced.c, full.c, 1e-8)


@pytest.mark.parametrize(("part", "size"), [("grids", 40), ("droplet", 20000), ("all", 24000)])
def test_a_short_soak_has_no_failure_and_no_wrong_answer(part, size):
    assert flash_soak.main([str(size), "--part", part, "--judged", "25"]) == 0


def test_the_soak_counts_a_failure_and_a_wrong_answer(monkeypatch):
    tally, fluid, X = flash_soak.Tally(10, 1), mixtures.droplet(), [0.3, 0.3, 0.4]
    tally.flash("a", fluid, X, {"p": np.full(2, 1e6), "h": np.array([-3e6, 1e12])})
    lone = mixtures.droplet(max_phases=1)
    monkeypatch.setattr(type(fluid.flash(T=300, p=1e6, X=X)), "stable", np.array([True]))
    tally.flash("b", lone, X, {"T": np.array([300.0]), "p": np.array([1e6])})
    assert (tally.counts["a"]["failures"], tally.counts["b"]["wrong"]) == (1, 1)
    assert not tally.report()


def test_the_benchmarks_differences_agree_with_the_analytic_derivatives():
    for *line, _ in flash_derivatives.lines(9).values():
        assert_close(
            flash_derivatives.by_differences(*line), flash_derivatives.analytic(*line), 1e-4
        )


@pytest.mark.parametrize(("script", "rows"), [(flash_species, 9), (flash_derivatives, 12)])
def test_a_timing_script_prints_its_table(script, rows, capsys):
    script.main(["3", "--repeats", "1"])
    assert capsys.readouterr().out.count("|\n") == rows
