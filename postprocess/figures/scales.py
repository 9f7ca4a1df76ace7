"""Maps a field's values to colours, or to positions on an axis."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import FuncNorm, Normalize
from matplotlib.ticker import Locator, MaxNLocator

from vleflow._errors import InputError
from vleflow.postprocess.figures.units import Unit
from vleflow.postprocess.figures.view import View
from vleflow.solver.problem.parts import Array

# A field that varies by less than this share of its size is drawn as uniform, not as its noise.
FLAT = 1e-9
# Where beta spans more than this, its colours are stretched near 0 and 1: else a mist of a few per
# cent would not show beside a droplet.
STRETCHED_RANGE = 0.5

_COLOURS = {
    "T": "inferno",
    "p": "viridis",
    "beta": "Spectral_r",
    "rho": "cividis",
    "schlieren": "gray",
}
_SIGNED = ("u", "v", "vorticity", "unmixed")
# From the most ticks to the fewest.
_STRETCHED_TICKS = ((0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1), (0, 0.1, 0.5, 0.9, 1), (0, 0.5, 1))
_DIGIT_WIDTH = 0.64  # of the font's size


class Scale(NamedTuple):
    """How a field is shown. `low` and `high` are in `unit`.

    `extend` is matplotlib's word for the ends that some values lie beyond.
    """

    unit: Unit
    label: str
    low: float
    high: float
    colours: Any
    norm: Normalize
    ticks: Sequence[Sequence[float]] = ()
    extend: str = "neither"

    def colour_bar(self, figure: Any, artist: Any, panels: Any, **place: Any) -> None:
        """Add the bar for `panels`, with as many ticks as fit."""
        ticks = _FittingTicks(self.ticks)
        figure.colorbar(
            artist, ax=panels, label=self.label, ticks=ticks, extend=self.extend, **place
        ).ax.set_label("<colorbar>")


def scale_for(
    name: str,
    snapshots: Iterable[Array],
    view: View | None = None,
    signed: bool = False,
    typical: Iterable[Array] | None = None,
) -> Scale:
    """Return one scale for all `snapshots`, in which NaN is blank.

    It spans the view's range, else the `typical` values, else all. Differences are `signed`.
    """
    view = view or View()
    least, most = _extremes(snapshots)
    low, high = (least, most) if typical is None else _extremes(typical, (least, most))
    si, long_name = view.describe(name)
    wanted = None if signed else view.ranges.get(name)
    colours: Any = _COLOURS.get(name, "viridis")
    if signed or (name in _SIGNED and low < 0 < high):
        high = max(-low, high)
        low, colours = -high, "RdBu_r"
    elif name == "schlieren":
        low, high = 0, 1
    elif name == "phases":
        low, high, colours = 0.5, 3.5, matplotlib.colormaps["viridis"].resampled(3)
    if high - low <= FLAT * abs(high):
        margin = 0.01 * abs(high) or 1.0
        low, high = (0, 1) if si == "1" and 0 <= high <= 1 else (low - margin, high + margin)
    if wanted is not None:
        low, high = np.where(np.isnan(wanted), (low, high), wanted).tolist()
        if not low < high:
            raise InputError(f"range: {name} lies outside it, from {least:g} to {most:g}")
    slack = 1e-3 * (high - low)
    extend = ("neither", "min", "max", "both")[(least < low - slack) + 2 * (most > high + slack)]
    unit = view.unit(si, low, high)
    unit = unit._replace(zero=0.0) if signed else unit
    colours = matplotlib.colormaps.get_cmap(colours).with_extremes(bad="white")
    label = unit.label("difference" if signed else long_name)
    low, high = unit.of(low), unit.of(high)
    if name == "beta" and wanted is None and unit.size == 1 and high - low > STRETCHED_RANGE:
        norm = FuncNorm((_stretch, lambda angle: np.sin(angle) ** 2), 0, 1)
        return Scale(unit, label, 0, 1, colours, norm, _STRETCHED_TICKS)
    ticks = [(1, 2, 3)] if name == "phases" else []
    return Scale(unit, label, low, high, colours, Normalize(low, high), ticks, extend)


def _extremes(arrays: Iterable[Array], default: tuple[float, float] = (0, 0)) -> Any:
    finite = (values[np.isfinite(values)] for values in arrays)
    ends = [end for values in finite if values.size for end in (values.min(), values.max())]
    return (float(min(ends)), float(max(ends))) if ends else default


def _stretch(fraction: Any) -> Any:
    return np.arcsin(np.sqrt(np.clip(fraction, 0, 1)))


class _FittingTicks(Locator):
    """Picks the first set of ticks whose labels do not overlap at the axis's final size."""

    def __init__(self, choices: Sequence[Sequence[float]]) -> None:
        self._choices = choices

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = axis.get_view_interval()
        rounded = (
            MaxNLocator(n, steps=[1, 2, 5, 10]).tick_values(low, high) for n in range(7, 0, -1)
        )
        for choice in self._choices or rounded:
            ticks = np.array([tick for tick in choice if low <= tick <= high])
            if len(ticks) < 3 or self._fit(axis, ticks):
                break
        return ticks

    @staticmethod
    def _fit(axis: Any, ticks: Array) -> bool:
        level = axis.axis_name == "x"
        points = axis.axes.transData.transform(np.column_stack([ticks, ticks]))[:, 1 - level]
        size = matplotlib.rcParams["font.size"] * axis.figure.dpi / 72
        longest = max(map(len, axis.get_major_formatter().format_ticks(ticks)))
        return bool(
            np.diff(points).min() >= size * (_DIGIT_WIDTH * longest + 0.6 if level else 1.3)
        )
