"""pandas and xarray are matched by their labels or refused, and states go back to pandas."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import vleflow
from vleflow import InputError, VleflowWarning
from vleflow.cases.loading.loader import load_case

FLUID = vleflow.Fluid(["N2", "n-heptane"])
SWAPPED = pd.Series({"n-heptane": 0.1, "nitrogen": 0.9})
AT = {"T": 350.0, "p": 5e6}


@pytest.mark.parametrize(
    "X",
    [
        SWAPPED,
        SWAPPED.add_prefix("X_"),
        pd.Series([0.1, 0.9], index=[1, 0]),
        pd.Series([0.9, 0.1]),
        pd.DataFrame([SWAPPED] * 2),
        [SWAPPED, SWAPPED[::-1]],
        SWAPPED.rename_axis("component").to_xarray(),
        xr.DataArray([[0.1, 0.1], [0.9, 0.9]], {"of": SWAPPED.index, "run": ["a", "b"]}),
        xr.DataArray([0.9, 0.1]),
        xr.Dataset({name: ("run", [x, x]) for name, x in SWAPPED.items()}),
    ],
)
def test_fractions_go_by_their_labels(X):
    assert np.allclose(FLUID.flash(**AT, X=X).X, [0.9, 0.1], rtol=1e-12)


@pytest.mark.parametrize(
    ("X", "cause"),
    [
        (pd.Series({"N2": 0.9, "argon": 0.1}), "the label 'argon' is not among the species"),
        (pd.Series({"N2": 0.9, "nitrogen": 0.1}), "N2 is given twice"),
        (SWAPPED.add_prefix("Y_"), "Y is by mass"),
        (pd.Series([0.9, 0.1], index=[3, 4]), "are not the species"),
    ],
)
def test_labels_that_do_not_fit_are_refused(X, cause):
    with pytest.raises(InputError, match=cause):
        FLUID.flash(**AT, X=X)


def test_a_small_y_is_by_mole_and_never_passes_for_a_mass_fraction():
    frame = pd.DataFrame([SWAPPED]).add_prefix("y_")
    assert np.allclose(FLUID.flash(**AT, X=frame).X, [0.9, 0.1], rtol=1e-12)
    with pytest.raises(InputError, match="'y_n-heptane' is not Y"):
        FLUID.flash(**AT, Y=frame)
    with pytest.raises(InputError, match="'w_n-heptane' is not X"):
        FLUID.phase(**AT, n=SWAPPED.add_prefix("w_"))


def test_one_phase_and_an_envelope_go_by_labels_too():
    assert FLUID.phase(**AT, n=SWAPPED).V.value == FLUID.phase(**AT, n=[0.9, 0.1]).V.value
    np.testing.assert_allclose(FLUID.envelope(X=SWAPPED).X, [0.9, 0.1])


def test_rows_are_matched_and_their_index_comes_back():
    frame = pd.DataFrame({"T": [300.0, 400, 500], "p": [1e6, 2e6, 3e6], "N2": [1, 0.5, 0]})
    frame = frame.assign(heptane=1 - frame["N2"]).set_axis(["c", "a", "b"])
    given = {"p": frame["p"][::-1], "X": frame[["heptane", "N2"]].sort_index()}
    state = FLUID.flash(T=frame["T"], **given)
    found = state.to_pandas()
    pd.testing.assert_series_equal(found["p"], frame["p"])
    pd.testing.assert_series_equal(found["X_N2"], frame["N2"], check_names=False)
    assert state[1:].to_pandas().index.tolist() == ["a", "b"]
    with pytest.raises(InputError, match="p and T have different labels"):
        FLUID.flash(T=frame["T"].reset_index(drop=True), **given)


def test_xarray_broadcasts_by_the_names_of_the_axes():
    T, p = xr.DataArray([300.0, 400], dims="T"), xr.DataArray([1e6, 2e6], dims="p")
    state = FLUID.flash(T=T, p=(p + 0 * T), X=[1, 0])
    assert (state.T.tolist(), state.p.tolist()) == ([[300, 300], [400, 400]], [[1e6, 2e6]] * 2)
    with pytest.warns(VleflowWarning, match="`units` says bar, but numbers are taken in Pa"):
        FLUID.flash(T=T.assign_attrs(units="K"), p=p.assign_attrs(units="bar"), X=[1, 0])


def test_a_case_turns_an_array_by_its_axes_and_refuses_other_labelled_data():
    case = {
        "fluid": {"species": ["N2", "n-heptane"]},
        "grid": {"x": {"to": 1, "cells": 2}, "y": {"to": 1, "cells": 2}},
        "initial": [
            {"p": 1e5, "Y": "N2", "T": lambda x, y: xr.DataArray(300 + x.T, dims=["x", "y"])}
        ],
        "time": {"end": "1 ms"},
    }
    assert load_case(case).settings.initial[0].state.pair["T"].tolist() == [[300.25, 300.75]] * 2
    falling = xr.DataArray([400, 300], {"y": [0.75, 0.25]}, attrs={"units": "degC"})
    with pytest.warns(VleflowWarning, match="`units` says degC"):
        turned = load_case(case, {"initial.0.T": lambda x, y: falling})
    assert turned.settings.initial[0].state.pair["T"].tolist() == [[300], [400]]
    for change in ({"initial.0.Y": SWAPPED}, {"fluid.kij": pd.DataFrame(np.zeros((2, 2)))}):
        with pytest.raises(InputError, match=next(iter(change))):
            load_case(case, change)
    with pytest.warns(VleflowWarning, match="a small y is read as Y"):
        load_case(case, {"initial.0": {**AT, "y": {"N2": 0.9, "n-heptane": 0.1}}})


def test_states_as_a_data_frame():
    state = FLUID.flash(T=[[350.0], [700.0]], p=[1e6, 2e6, 5e6], X=[0.9, 0.1])
    frame = state.to_pandas()
    assert (len(state), len(frame)) == (2, 6)
    assert frame.loc[(0, 2), "phase2_X_N2"] == state.phase_X[0, 2, 1, 0]
    assert np.isnan(frame.loc[(1, 0), "phase2_rho"])
    chosen = state[0, 2].to_pandas(["cp", "Y", "phase_X"])
    assert chosen.loc[0, ["cp", "phase2_X_N2"]].equals(
        frame.loc[(0, 2), ["cp", "phase2_X_N2"]].astype(float)
    )
    with pytest.raises(InputError, match="did you mean viscosity"):
        state.to_pandas("viscocity")
    assert state[0, 0]
    with pytest.raises(TypeError):
        len(state[0, 0])


def test_dir_lists_the_public_names():
    assert dir(vleflow) == sorted(vleflow.__all__)


def test_results_are_short_at_a_prompt():
    envelope, diagram = FLUID.envelope(X=[0.5, 0.5]), FLUID.binary_diagram(T=450)
    states = FLUID.flash(T=np.linspace(300, 400, 999), p=1e5, X=[0.5, 0.5])
    assert "T 300 to 400" in repr(states)
    for each in (
        states,
        states[:0],
        envelope,
        envelope.dew,
        diagram,
        diagram.regions[0],
        FLUID.phase(**AT, n=[1, 1]),
    ):
        assert len(repr(each)) < 260
