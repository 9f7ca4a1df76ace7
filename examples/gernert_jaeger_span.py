"""The two diagrams of Gernert, Jaeger and Span, Fluid Phase Equilib. 375 (2014) 209.

    python examples/gernert_jaeger_span.py [FOLDER]

Figure 4 is T-s for an impure CO2 under EOS-CG, and Figure 5 is p-T for an LNG under GERG-2008.
As in the paper, every point of every line is a blind PH or PS flash.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import vleflow

CO2 = {"CO2": 0.997, "N2": 0.001, "O2": 0.001, "Ar": 0.001}
LNG = {"CH4": 0.918, "N2": 0.008, "ethane": 0.057, "propane": 0.013, "n-butane": 0.004}
BLUE, ORANGE = "#0072B2", "#D55E00"


def draw_line(axes, x, y, inside, label, color, place):
    """Draw the part of a line that is inside the diagram, with its value at a share of its way."""
    x, y = x[inside], y[inside]
    axes.plot(x, y, color=color, linewidth=0.9)
    k = int(place * (len(x) - 1))
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    axes.text(x[k], y[k], label, color=color, fontsize=7, ha="center", va="center", bbox=box)


def impure_co2(axes, points):
    fluid = vleflow.Fluid(list(CO2), eos="eos-cg", datum="zero")
    for p in (1, 2, 4, 6, 8, 12, 20, 40):
        ends = fluid.flash(T=[220.0, 400.0], p=1e6 * p, X=CO2)
        line = fluid.flash(p=1e6 * p, s=np.linspace(*ends.s, points), X=CO2)
        draw_line(axes, line.s / 1e3, line.T, line.converged, f"{p}", BLUE, 0.975)
    for h in range(-350, 51, 50):
        line = fluid.flash(p=np.geomspace(0.62e6, 40e6, points), h=1e3 * h, X=CO2)
        draw_line(axes, line.s / 1e3, line.T, (line.T > 220) & (line.T < 400), f"{h}", ORANGE, 0.12)
    # Along each isotherm, the two ends of the thin band.
    T = 303.9 - 83.9 * np.linspace(1, 0, points // 4) ** 2
    ends = [fluid.flash(T=T, beta=beta, X=CO2) for beta in (0.0, 1.0)]
    s = np.r_[ends[0].s, ends[1].s[::-1]]
    axes.plot(s / 1e3, np.r_[T, T[::-1]], color="black", label="phase boundary")
    axes.plot([], [], color=BLUE, label="p (MPa)")
    axes.plot([], [], color=ORANGE, label="h (kJ/kg)")
    axes.set(xlabel="s (kJ/kg/K)", ylabel="T (K)", ylim=(220, 400), title="Impure CO2, EOS-CG")
    axes.legend(loc="upper left", fontsize=8)


def lng(axes, points):
    fluid = vleflow.Fluid(list(LNG), eos="gerg-2008", datum="zero")
    p = np.geomspace(1e5, 12e6, points)
    for key, values, color, place in (
        ("h", range(-800, -99, 100), ORANGE, 0.97),
        ("s", np.arange(-5.5, -1.4, 0.5), BLUE, 0.92),
    ):
        for value in values:
            line = fluid.flash(p=p, X=LNG, **{key: 1e3 * value})
            draw_line(axes, line.T, p / 1e6, line.T < 320, f"{value:g}", color, place)
    envelope = fluid.envelope(X=LNG)
    axes.plot(envelope.T, envelope.p / 1e6, color="black", label="phase boundary")
    axes.plot(envelope.critical.T, envelope.critical.p / 1e6, "ko", ms=4, label="critical point")
    axes.plot([], [], color=BLUE, label="s (kJ/kg/K)")
    axes.plot([], [], color=ORANGE, label="h (kJ/kg)")
    axes.set(
        xlabel="T (K)", ylabel="p (MPa)", xlim=(100, 320), ylim=(0, 12), title="LNG, GERG-2008"
    )
    axes.legend(loc="lower right", fontsize=8)


def main(folder=".", points=400):
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    with warnings.catch_warnings():
        # The LNG is below butane's triple point, but holds too little of it to freeze.
        warnings.filterwarnings("ignore", ".*a solid may form", vleflow.VleflowWarning)
        impure_co2(left, points)
        lng(right, points)
    path = Path(folder) / "gernert_jaeger_span.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    print(path)


if __name__ == "__main__":
    main(*sys.argv[1:2])
