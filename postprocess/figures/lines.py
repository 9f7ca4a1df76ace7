"""Figures along a line, and against time: cuts, x-t diagrams, probes and totals."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from vleflow.postprocess.derived import describe
from vleflow.postprocess.figures.maps import time_labels
from vleflow.postprocess.figures.style import FLAT, Unit, new_figure, scale_for, unit_for
from vleflow.postprocess.result import Result
from vleflow.solver.problem.parts import Array

# The exact fields at the positions x and the time t.
Exact = Callable[[Array, float], Mapping[str, Array]]
Cut = Mapping[str, Any]  # the keywords x or y of `Result.line`

CENTRE_LINE_FIELDS = ("p", "u", "T", "rho")
PROBE_FIELDS = ("p", "T", "rho", "u", "beta")
EXACT_POINTS = 1500
# More curves than this in one panel cannot be told apart by a legend.
LEGEND_ENTRIES = 12


def centre_line(
    result: Result, indices: Sequence[int], exact: Exact | None = None, obstacle: bool = False
) -> Figure:
    """The centre line at each time, beside the exact solution where there is one.

    An `obstacle`, such as a droplet, is not in the exact solution. The top row of cells, which it
    disturbs last, is then drawn too.
    """
    exact_label = "exact, for an endless tube" + " without the droplet" * obstacle
    names = CENTRE_LINE_FIELDS
    figure = new_figure(2.9 * len(indices) + 0.8, 1.7 * len(names) + 1, _title(result, {}))
    axes = figure.subplots(len(names), len(indices), squeeze=False, sharex=True, sharey="row")
    length = unit_for("m", np.ptp(result.x_faces))
    x = np.linspace(result.x_faces[0], result.x_faces[-1], EXACT_POINTS)
    solutions = [exact(x, result.times[index]) for index in indices] if exact else []
    for name, row in zip(names, axes, strict=True):
        lines = [result.line(name, index=index) for index in indices]
        scale = scale_for(name, lines)
        for k, (panel, values) in enumerate(zip(row, lines, strict=True)):
            if solutions:
                curve = solutions[k][name] / scale.unit.size
                panel.plot(x / length.size, curve, "k", linewidth=0.8, label=exact_label)
            panel.plot(result.x / length.size, values / scale.unit.size, "C3", label="computed")
            if obstacle and result.dimensions == 2:
                edge = result.field(name, index=indices[k])[-1] / scale.unit.size
                panel.plot(result.x / length.size, edge, "C0--", label="computed, at the top edge")
        row[0].set_ylabel(scale.label)
        _widen_if_flat(row[0])
    for top, bottom, time in zip(axes[0], axes[-1], time_labels(result, indices), strict=True):
        top.set_title(time)
        bottom.set(xlabel=length.label("x"), xlim=x[[0, -1]] / length.size)
    if exact:
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def line_cut(result: Result, names: Sequence[str], indices: Sequence[int], cut: Cut) -> Figure:
    """A panel for each field, with a curve for each time."""
    figure, axes = _stack(len(names), _title(result, cut))
    along, centres, _, length = _axis(result, cut)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(indices)))
    for name, panel in zip(names, axes, strict=True):
        lines = [result.line(name, index=index, **cut) for index in indices]
        scale = scale_for(name, lines)
        for values, colour, time in zip(lines, colours, time_labels(result, indices), strict=True):
            panel.plot(centres / length.size, values / scale.unit.size, color=colour, label=time)
        panel.set_ylabel(scale.label)
    return _finish(figure, axes, length.label(along))


def x_t(result: Result, names: Sequence[str], cut: Cut) -> Figure:
    """Each field along a line against time, with a row for every snapshot."""
    figure = new_figure(4.0 * len(names) + 0.4, 3.9, _title(result, cut))
    axes = figure.subplots(1, len(names), squeeze=False, sharey=True)[0]
    along, _, faces, length = _axis(result, cut)
    times, clock = result.times, unit_for("s", result.times)
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    for name, panel in zip(names, axes, strict=True):
        values = np.array([result.line(name, index=k, **cut) for k in range(len(times))])
        scale = scale_for(name, [values])
        limits = {"cmap": scale.colours, "norm": scale.norm}
        artist = panel.pcolorfast(
            faces / length.size, edges / clock.size, values / scale.unit.size, **limits
        )
        figure.colorbar(artist, ax=panel, label=scale.label, ticks=scale.ticks)
        panel.set_xlabel(length.label(along))
    axes[0].set_ylabel(clock.label("t"))
    return figure


def probes(result: Result) -> Figure:
    """What the probes recorded at every step."""
    names = [name for name in PROBE_FIELDS if name in next(iter(result.probes.values()))]
    figure, axes = _stack(len(names), f"{result.name}: probes")
    clock = unit_for("s", result.step_times)
    for name, panel in zip(names, axes, strict=True):
        series = {probe: recorded[name] for probe, recorded in result.probes.items()}
        _curves(panel, result.step_times / clock.size, series, *describe(name))
    return _finish(figure, axes, clock.label("t"))


def totals(result: Result) -> Figure:
    """The domain's masses and energy at every step. They change by what crosses the sides."""
    figure, axes = _stack(3, f"{result.name}: totals in the domain")
    recorded, clock = result.totals, unit_for("s", result.step_times)
    times = result.step_times / clock.size
    masses = {name: recorded[f"mass_{name}"] for name in result.species}
    _curves(axes[0], times, masses, "kg", "mass")
    _curves(axes[1], times, {"": recorded["liquid_mass"]}, "kg", "liquid mass")
    gain = recorded["energy"] - recorded["energy"][0]
    _curves(axes[2], times, {"": gain}, "J", "energy, less the initial")
    return _finish(figure, axes, clock.label("t"))


def _curves(panel: Any, times: Array, series: Mapping[str, Array], si: str, name: str) -> None:
    unit = unit_for(si, *series.values())
    for label, values in series.items():
        # Matplotlib hides a label that starts with an underscore.
        panel.plot(times, values / unit.size, label=f" {label}")
    panel.set_ylabel(unit.label(name))


def _stack(count: int, title: str) -> tuple[Figure, Any]:
    figure = new_figure(7.5, 1.8 * count + 0.8, title)
    return figure, figure.subplots(count, squeeze=False, sharex=True)[:, 0]


def _finish(figure: Figure, axes: Any, label: str) -> Figure:
    axes[-1].set_xlabel(label)
    for panel in axes:
        panel.margins(x=0)
        _widen_if_flat(panel)
    if len(axes[0].lines) <= LEGEND_ENTRIES:
        axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _widen_if_flat(panel: Any) -> None:
    low, high = panel.get_ylim()
    if high - low < FLAT * abs(high):
        panel.set_ylim(low - 0.01 * abs(high), high + 0.01 * abs(high))


def _axis(result: Result, cut: Cut) -> tuple[str, Array, Array, Unit]:
    along = result.cut(**cut)[0]
    centres, faces = (result.x, result.x_faces) if along == "x" else (result.y, result.y_faces)
    return along, centres, faces, unit_for("m", np.ptp(faces))


def _title(result: Result, cut: Cut) -> str:
    if result.dimensions == 1:
        return result.name
    along, position = result.cut(**cut)
    where = unit_for("m", np.ptp(result.x_faces)).show(position)
    return f"{result.name}: along {'y' if along == 'x' else 'x'} = {where}"
