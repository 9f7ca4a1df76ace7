"""`eos: auto`: what it picks, that it says why, and that a stored case keeps the pick."""

import pytest
import yaml

from vleflow import Fluid
from vleflow.cases.loading.loader import load_case, load_stored
from vleflow.thermo.parameters.definition import define_fluid

pytestmark = pytest.mark.filterwarnings("error::vleflow.VleflowWarning")

NATURAL_GAS = ["CH4", "ethane", "propane", "nC4", "iC4", "nC5", "nC6", "N2", "CO2"]
CUBIC = "peng-robinson-1978"


@pytest.mark.parametrize(
    ("species", "keys", "eos", "reason"),
    [
        (["water"], {}, "reference", "water has a reference equation"),
        (["R32", "R125"], {}, "reference", "no other model mixes"),
        (["ethanol", "water"], {}, "reference", "no other model mixes"),
        (NATURAL_GAS, {}, "reference", "no other model mixes"),
        ([*NATURAL_GAS, "H2O"], {}, "cpa", "H2O forms hydrogen bonds"),
        (["CO2", "air"], {}, "reference", "air mixes as nitrogen does"),
        (["H2", "N2", "O2"], {}, "reference", "no other model mixes"),
        (["C7", "air"], {}, CUBIC, "no fitted parameters for C7/air"),
        (["He", "H2"], {}, CUBIC, "no fitted parameters for He/H2"),
        (["air", "water"], {}, "cpa", "water forms hydrogen bonds"),
        (["ammonia", "water"], {}, "cpa", "water forms hydrogen bonds"),
        (["MEG"], {}, "cpa", "MEG has no reference equation"),
        (["N2", "C12"], {}, CUBIC, "no fitted parameters for N2/C12"),
        (["N2", "C6"], {}, CUBIC, "less accurate for the solubilities of N2/C6"),
        (["C16"], {}, CUBIC, "C16 has no reference equation"),
        (["N2", "CH4"], {"kij": {"N2/CH4": 0.03}}, CUBIC, "take no kij"),
        ([{"name": "N2", "omega": 0.04}], {}, CUBIC, "N2 has constants of your own"),
        (["N2", "OH"], {}, "ideal-gas", "OH has no critical constants"),
    ],
)
def test_it_picks_the_best_supported_model_and_says_why(species, keys, eos, reason):
    fluid = define_fluid(species, "auto", **keys)
    assert fluid.eos == eos and reason in fluid.origin.reason


def test_a_cubic_gets_its_shift_and_its_kij_unless_the_user_says_otherwise():
    fluid = Fluid(["N2", "C12"], "auto")
    assert fluid.definition == define_fluid(["N2", "C12"], CUBIC, "predicted", volume_shift=True)
    assert fluid.eos == CUBIC and "picked because" in str(fluid)
    assert not define_fluid(["N2", "C12"], "auto", volume_shift=False).volume_shifts.any()


@pytest.mark.parametrize(
    "keys",
    [
        {"species": ["N2"]},
        {"species": ["N2", "C12"]},
        {"species": ["N2", "H2O", "C6"], "kij": {"N2/C6": 0.1}},
        {"species": ["N2", "C12", "CH4"], "kij": {"N2/CH4": [0.01, 1e-4], "Others": 0}},
    ],
)
def test_a_stored_case_records_the_pick(keys):
    case = load_case(
        {
            "fluid": {"eos": "auto", **keys},
            "grid": {"x": {"to": 1, "cells": 8}},
            "initial": [{"p": "1 MPa", "T": "400 K", "Y": {"N2": 1}}],
            "time": {"end": 1e-3},
        }
    )
    fluid = case.settings.fluid
    assert yaml.safe_load(case.yaml)["fluid"]["eos"] == fluid.eos != "auto"
    assert fluid.origin.reason in case.yaml
    assert load_stored(case.yaml).settings.fluid == fluid
