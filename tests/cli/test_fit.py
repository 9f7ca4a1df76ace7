"""`vleflow fit`, on measurements made from a known kij."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from vleflow import Fluid
from vleflow._cli.main import main

SPECIES = ["N2", "n-decane"]
TRUE = [0.05, 0.0, 30.0]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(T, kij=TRUE, species=SPECIES, eos="PR", p=(2e6, 8e6, 20e6)):
    """T in degC, p in bar, and the first species' x and y."""
    T, p = (each.ravel() for each in np.meshgrid(T, p))
    X = Fluid(species, eos, {"/".join(species): kij}).flash(T=T, p=p, X=[0.6, 0.4]).phase_X
    return np.column_stack([T - 273.15, p / 1e5, X[:, 1, 0], X[:, 0, 0]])


def fit(heading, table, *more, fluid="N2,n-decane", extra=(), status=0):
    lines = [",".join(f"{value:.8g}" for value in row) for row in table]
    Path("vle.csv").write_text("\n".join([heading, *lines, *extra]))
    result = CliRunner().invoke(main, ["fit", fluid, "--data", "vle.csv", *more])
    assert result.exit_code == status, result.output
    return result


def fluid_of(result):
    return Fluid(**yaml.safe_load(result.stdout)["fluid"])


def test_it_finds_the_kij_prints_a_fluid_draws_it_and_names_the_rows_that_it_cannot_use():
    bad = ["100,50,,", "100,abc,0.1,0.99", "100,50,12,99", "100,0.1,0,0", "500,10,0.2,0.4"]
    T = np.linspace(320, 520, 6)
    result = fit("T [degC],p [bar],x_N2,y_N2", rows(T), extra=bad)
    assert fluid_of(result).kij(T)[:, 0, 1] == pytest.approx(0.05 + 30 / T, abs=1e-4)
    assert "# lines not used: 20, 21, 22, 23, 24" in result.stdout
    for line, cause in enumerate(("no composition", "abc", "above 1", "pure", "one phase"), 20):
        assert any(f":{line}: " in text and cause in text for text in result.stderr.splitlines())
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_one_isotherm_of_the_second_species_liquid_gives_a_constant():
    table = rows([400.0], 0.12)
    table[:, 2] = 100 * (1 - table[:, 2])
    result = fit("T [degC],p [bar],x2 [%]", table[:, :3], "-o", "fit.svg")
    assert yaml.safe_load(result.stdout)["fluid"]["kij"] == {
        "N2/n-decane": pytest.approx(0.12, abs=1e-4)
    }


@pytest.mark.parametrize("columns", [3, 4])
def test_an_azeotrope_is_fitted_by_its_bubble_pressures(columns):
    x = np.array([0.1, 0.3, 0.5, 0.6, 0.66, 0.7, 0.9])
    fluid = Fluid(["CO2", "ethane"], "PR", {"CO2/ethane": 0.124})
    state = fluid.flash(T=250.0, beta=0, X=np.column_stack([x, 1 - x]))
    p = state.p * (1 + 0.002 * (-1) ** np.arange(len(x)))  # some above the azeotrope's
    table = np.column_stack([state.T, p, x, state.phase_X[:, 0, 0].round(2)])[:, :columns]
    result = fit(",".join(["T", "p", "x1", "y1"][:columns]), table, fluid="CO2,ethane")
    assert "not used" not in result.output
    assert "this kij is for peng-robinson," in result.stdout
    assert fluid_of(result).kij()[0, 1] == pytest.approx(0.124, abs=5e-4)


def test_a_heading_with_a_factor_is_read_and_an_unused_column_is_named():
    table = np.column_stack([rows([400.0], 0.12) * [1, 1, 100, 1], [0.3, 0.2, 0.1]])
    result = fit("T/degC,p/bar,100 x1,y₁,rho", table)
    assert "mean error of the liquid" in result.stdout
    assert "are not used: 'rho'" in result.stderr
    assert fluid_of(result).kij()[0, 1] == pytest.approx(0.12, abs=1e-4)


def test_a_narrow_range_of_temperatures_gives_a_constant_and_auto_a_model_that_takes_it():
    table = rows(np.linspace(390, 410, 6), [1.0, 0.0, -350.0], p=[8e6])
    fluid = fluid_of(fit("T [degC],p [bar],x_N2,y_N2", table, "--set", "fluid.eos=auto"))
    assert fluid.eos == "peng-robinson-1978"
    assert fluid.kij(300.0)[0, 1] == fluid.kij(400.0)[0, 1] == pytest.approx(0.125, abs=0.01)


def test_two_liquids_and_a_trace_serve_with_cpa():
    table = rows([300.0, 350.0], -0.05, ["n-hexane", "water"], "cpa", [5e6])
    more = ("--set", "fluid.eos=cpa", "--terms", "1")
    result = fit("T [degC],p [bar],x_C6", table[:, :3], *more, fluid="n-hexane,water")
    assert fluid_of(result).kij()[0, 1] == pytest.approx(-0.05, abs=1e-4)


@pytest.mark.parametrize(
    ("heading", "fluid", "more", "message"),
    [
        ("T [degC],p [bar],x_N2", "N2,CH4,C10", (), "a fit is for two species"),
        ("T [degC],p [bar],x_N2", "N2,C10", ("--set", "fluid.eos=reference"), "has no kij"),
        ("T [degC],p [bar],x_N2", "N2,C10", ("--terms", "2"), "2 terms need as many temperatures"),
        ("T [degC],p [bar],note", "N2,C10", (), "has no liquid's x and no vapour's y"),
        ("T [degC],note,x_N2", "N2,C10", (), "has no column p"),
        ("T [degC],p [Pa],x_N2", "N2,C10", (), "check the units"),
    ],
)
def test_what_cannot_be_fitted_is_refused(heading, fluid, more, message):
    assert message in fit(heading, rows([400.0])[:, :3], *more, fluid=fluid, status=2).stderr
