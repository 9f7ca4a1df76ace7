"""`eos: reference` against CoolProp's values in tests/data/reference.json."""

import json
from pathlib import Path

import numpy as np
import pytest
from flash_checks import again, assert_close

from vleflow import Fluid
from vleflow.thermo.models.multifluid import record
from vleflow.thermo.parameters.eos.multifluid import MAX_SPECIES, model_data

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

VALUES = json.loads((Path(__file__).parents[2] / "data" / "reference.json").read_text())
DATA = model_data("reference")


def test_it_has_at_least_120_fluids():
    assert len(DATA["species"]) >= 120
    assert {"n-dodecane", "ammonia", "parahydrogen", "R32", "R134a", "air"} <= set(DATA["species"])


@pytest.mark.parametrize("name", DATA["species"])
def test_a_pure_fluid_agrees_with_coolprop(name):
    fluid = Fluid(name, eos="reference", datum="zero")
    T, p, *expected = np.transpose(VALUES[name]["one_phase"])
    state = fluid.flash(T=T, p=p)
    assert_close([state.rho, state.cv, state.c], expected, 1e-6)
    assert_close(again(state, ("p", "h")).T, T, 1e-8)
    if VALUES[name]["saturated"]:
        T, *expected = np.transpose(VALUES[name]["saturated"])
        state = fluid.flash(T=T, beta=0.5)
        assert_close([state.p, *state.phase_rho.T[:2]], expected, 1e-6)
        assert_close(again(state, ("e", "rho")).T, T, 1e-8)


@pytest.mark.parametrize("pair", [key for key in VALUES if "/" in key])
def test_a_pair_agrees_with_coolprop_in_either_order(pair):
    T, rho, p = VALUES[pair]
    X = dict(zip(pair.split("/"), (0.4, 0.6), strict=True))
    for names in (list(X), list(X)[::-1]):
        fluid = Fluid(names, eos="reference", max_phases=1, datum="zero")
        assert fluid.flash(T=T, rho=rho, X=X).p == pytest.approx(p, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "T", "p"), [("CO2", 300, 12e6), ("H2", 300, 7e7), ("CH4", 250, 2e7), ("N2", 150, 1e7)]
)
def test_air_mixes_as_its_parts_do(name, T, p):
    parts = {"N2": 0.07812, "O2": 0.02096, "Ar": 0.00092}
    parts[name] = parts.get(name, 0.0) + 0.9
    apart = Fluid(list(parts), "reference").flash(T=T, p=p, X=parts)
    whole = Fluid([name, "air"], "reference").flash(T=T, p=p, X=[0.9, 0.1])
    assert_close([whole.rho, whole.c], [apart.rho, apart.c], 0.02)


@pytest.mark.parametrize(("name", "T"), [("R11", 163), ("R22", 116), ("F2", 54), ("He", 2.9)])
def test_a_blind_flash_is_not_lost_where_an_equation_turns_wild_below_its_range(name, T):
    state = Fluid(name, eos="reference").flash(T=T, beta=0.4)
    for pair in (("p", "h"), ("p", "s"), ("e", "rho")):
        assert again(state, pair).T == pytest.approx(T, rel=1e-8)


def test_the_record_holds_the_largest_mixture():
    def most(size):
        """The count for the largest species, and for every departure function."""
        sizes = sorted(size(row["terms"]) for row in DATA["species"].values())
        return sum(sizes[-MAX_SPECIES:]) + sum(map(size, DATA["departure"].values()))

    def distinct(*keys):
        return lambda terms: len({tuple(term.get(key) for key in keys) for term in terms})

    decay = ("c", "g", "eta", "epsilon", "beta", "gamma")
    assert MAX_SPECIES <= record.SPECIES
    assert MAX_SPECIES + len(DATA["departure"]) <= record.PARTS
    assert most(len) <= record.TERMS
    assert most(distinct("t", "width", "peak", "fall", "m", "b")) <= record.POWERS
    assert most(distinct(*decay)) <= record.DECAYS
    assert most(distinct("d", *decay)) <= record.SHAPES
