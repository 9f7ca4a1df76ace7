"""What all figures share: units that read well, colours, and saving."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import FuncNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from vleflow.postprocess.derived import describe
from vleflow.solver.files.folder import replacing

DPI = 110
# A field that varies by less than this share of its size is drawn as uniform, not as its noise.
FLAT = 1e-9
# Where beta spans more than this, its colours are stretched near 0 and 1: else a mist of a few per
# cent would not show beside a droplet.
STRETCHED_RANGE = 0.5

_RC: Any = {
    "text.parse_math": False,  # a user's $ stays a $
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}
_MULTIPLES = {
    "m": ((1.0, "m"), (1e-3, "mm"), (1e-6, "µm"), (1e-9, "nm")),
    "s": ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")),
    "Pa": ((1e6, "MPa"), (1e3, "kPa"), (1.0, "Pa")),
    "J kg-1": ((1e6, "MJ/kg"), (1e3, "kJ/kg"), (1.0, "J/kg")),
    "J": ((1e6, "MJ"), (1e3, "kJ"), (1.0, "J")),
}
_WRITTEN = {"kg m-3": "kg/m³", "m s-1": "m/s", "s-1": "1/s", "1": ""}
_COLOURS = {
    "T": "inferno",
    "p": "viridis",
    "beta": "Spectral_r",
    "rho": "cividis",
    "schlieren": "gray",
}
_SIGNED = ("u", "v", "vorticity")


class Unit(NamedTuple):
    """Divide SI values by `size` to have them in `symbol`."""

    size: float
    symbol: str

    def label(self, name: str) -> str:
        """For an axis."""
        return f"{name} ({self.symbol})" if self.symbol else name

    def show(self, value: float) -> str:
        """An SI value as text."""
        return f"{value / self.size:.5g} {self.symbol}".strip()


def unit_for(si: str, *values: Any) -> Unit:
    """The largest multiple of an SI unit in which the largest of `values` is at least 1."""
    largest = max(float(np.max(np.abs(value), initial=0)) for value in values)
    if si not in _MULTIPLES or largest == 0:
        return Unit(1.0, _WRITTEN.get(si, si))
    fitting = (pair for pair in _MULTIPLES[si] if largest >= 0.999 * pair[0])
    return Unit(*next(fitting, _MULTIPLES[si][-1]))


class Scale(NamedTuple):
    """How a field is shown. `low` and `high` are in `unit`."""

    unit: Unit
    label: str
    low: float
    high: float
    colours: Any
    norm: Normalize
    ticks: tuple[float, ...] | None = None


def scale_for(name: str, snapshots: Any, signed: bool = False) -> Scale:
    """One scale for all of `snapshots`, an iterable of arrays in which NaN is blank."""
    ends = np.array([(np.fmin.reduce(a, None), np.fmax.reduce(a, None)) for a in snapshots], float)
    low, high = np.nan_to_num([np.fmin.reduce(ends, None), np.fmax.reduce(ends, None)])
    si, long_name = describe(name)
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
    unit = unit_for(si, low, high)
    colours = matplotlib.colormaps.get_cmap(colours).with_extremes(bad="white")
    label, low, high = unit.label(long_name), low / unit.size, high / unit.size
    if name == "beta" and high - low > STRETCHED_RANGE:
        norm = FuncNorm((_stretch, lambda angle: np.sin(angle) ** 2), 0, 1)
        return Scale(unit, label, 0, 1, colours, norm, (0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1))
    ticks = (1, 2, 3) if name == "phases" else None
    return Scale(unit, label, low, high, colours, Normalize(low, high), ticks)


def _stretch(fraction: Any) -> Any:
    return np.arcsin(np.sqrt(np.clip(fraction, 0, 1)))


@contextmanager
def house_style() -> Iterator[None]:
    """Draw within this block. The user's own matplotlib settings come back after it."""
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        yield


def new_figure(width: float, height: float, title: str) -> Figure:
    """A figure of this size in inches, which needs no screen."""
    layout = ConstrainedLayoutEngine(compress=True, w_pad=0.08)
    figure = Figure((width, height), dpi=DPI, layout=layout)
    figure.suptitle(title)
    return figure


def png(figure: Figure) -> bytes:
    """The figure as a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI, bbox_inches="tight")
    return buffer.getvalue()


def write(path: Path, content: bytes) -> Path:
    """Write a file, all or nothing."""
    with replacing(path) as scratch:
        scratch.write_bytes(content)
    return path
