"""Draws a fit of kij: the measurements beside the model, the errors, and kij itself."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from vleflow.postprocess.figures.style import new_figure
from vleflow.postprocess.figures.view import View

if TYPE_CHECKING:
    from vleflow.thermo.fitting import Fit, Measurements

_PHASES = (("liquid", "o"), ("vapour", "^"))
_COLOURS = ListedColormap(colormaps["plasma"](np.linspace(0, 0.8, 256)))  # none pale
_ISOBARIC = 1.2  # the highest pressure over the lowest
_DILUTE = 0.01  # a smaller mole fraction is drawn on a scale that opens up both ends


def fit_figure(
    names: Sequence[str], eos: str, data: "Measurements", fit: "Fit", view: View
) -> Figure:
    """Draw the fit, coloured by T. The model's points are at the measured T, and p or x."""
    figure = new_figure(10.5, 4.2, f"{' and '.join(names)}: {eos} with the fitted kij")
    phases, errors, parameter = figure.subplots(1, 3, width_ratios=(4, 3, 2.4))
    kelvin = view.unit("K", data.T)
    along, values = ("T", data.T) if data.p.max() < _ISOBARIC * data.p.min() else ("p", data.p)
    unit = kelvin if along == "T" else view.unit("Pa", values)
    level, T = unit.of(values), kelvin.of(data.T)
    scale = ScalarMappable(Normalize(T.min() - 0.5, T.max() + 0.5), _COLOURS)
    colours = scale.to_rgba(T)
    boils, misses = fit.judged[:, 2], 100 * data.errors(fit.fitted)
    model, model_level = fit.fitted.copy(), level.copy()
    misses[boils, 0] = misses[boils, 2]  # a liquid is judged by its bubble pressure or by its x
    if along == "p":
        model[boils, 0], model_level[boils] = data.xy[boils, 0], unit.of(fit.fitted[boils, 2])
    for k, (phase, marker) in enumerate(_PHASES):
        if np.isfinite(data.xy[:, k]).any():
            hollow = {"s": 22, "marker": marker, "facecolors": "none", "linewidths": 0.8}
            phases.scatter(data.xy[:, k], level, edgecolors=colours, **hollow)
            phases.scatter(model[:, k], model_level, c=colours, s=14, marker="+", linewidths=0.8)
            phases.scatter([], [], edgecolors="0.3", label=f"measured {phase}", **hollow)
            errors.scatter(misses[:, k], level, edgecolors=colours, **hollow)
    phases.scatter([], [], c="0.3", s=14, marker="+", linewidths=0.8, label="model")
    if np.nanmedian(np.minimum(data.xy, 1 - data.xy)) < _DILUTE:
        phases.set_xscale("logit")
    phases.set(xlabel=f"mole fraction of {names[0]}", ylabel=unit.label(along))
    figure.legend(loc="outside lower center", ncols=3)
    errors.axvline(0, c="0.5", lw=0.6)
    errors.sharey(phases)
    boiling = "\nor of the liquid's bubble pressure" * bool(boils.any())
    errors.set(xlabel=f"error of the scarcer species{boiling} (%)")
    figure.colorbar(scale, ax=errors, label=kelvin.label("T"))
    span = np.linspace(data.T.min() - 1, data.T.max() + 1, 100)
    parameter.plot(kelvin.of(span), fit.kij.series(span)[0], c="black")
    parameter.set(xlabel=kelvin.label("T"), ylabel="kij")
    return figure
