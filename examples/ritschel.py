"""Ritschel and others' models of one phase, and the order to which their derivatives hold."""

from typing import Any

import numpy as np
from common.drawing import draw_all, panels
from matplotlib.figure import Figure

import vleflow

SPECIES, MOLES, P = ["n-pentane", "n-hexane", "n-heptane"], np.array([0.2, 0.5, 0.3]), 2e5
KINDS = {"vapor": "C0-", "ideal-gas": "C0--", "liquid": "C3-", "ideal-liquid": "C3--"}
STEPS = np.geomspace(1e-3, 3e-2, 8)


def taylor_errors(fluid: vleflow.Fluid, kind: str) -> np.ndarray:
    """The error of H's second-order expansion, for STEPS along one direction in T, p and n."""

    def enthalpy(at: np.ndarray) -> Any:
        return fluid.phase(T=at[0], p=at[1], n=at[2:], kind=kind).H

    centre = np.r_[360.0, P, MOLES]
    H, direction = enthalpy(centre), centre * [1, 5, 2, -2, 1]
    slope, curvature = H.gradient @ direction, direction @ H.hessian @ direction
    exact = np.array([enthalpy(centre + step * direction).value for step in STEPS])
    return np.abs(exact - H.value - STEPS * slope - STEPS**2 * curvature / 2)


def phase_models(points: int) -> Figure:
    """Real and ideal phases against T, and the Taylor test."""
    figure, grid = panels(2, 3)
    fluid, T = vleflow.Fluid(SPECIES, "peng-robinson"), np.linspace(300, 420, max(3, points // 10))
    quantities = {
        "H (kJ)": lambda phase: phase.H.value / 1e3,
        "S (J/K)": lambda phase: phase.S.value,
        "V (m³)": lambda phase: phase.V.value,
        "dH/dT (J/K)": lambda phase: phase.H.dT,
        "ln φ of hexane": lambda phase: phase.ln_phi.value[1],
    }
    for kind, style in KINDS.items():
        phases = [fluid.phase(T=value, p=P, n=MOLES, kind=kind) for value in T]
        for axes, (label, read) in zip(grid.flat, quantities.items(), strict=False):
            axes.plot(T, list(map(read, phases)), style, label=kind)
            axes.set(xlabel="T (K)", ylabel=label, yscale="log" if "V" in label else "linear")
        grid[1, 2].loglog(STEPS, taylor_errors(fluid, kind), style)
    grid[1, 2].loglog(STEPS, 1e3 * STEPS**3, "k:", label="third order")
    grid[1, 2].set(xlabel="relative step", ylabel="error of H's quadratic model (J)")
    for axes in (grid[0, 0], grid[1, 2]):
        axes.legend(frameon=False)
    figure.suptitle("One mole of pentane, hexane and heptane at 2 bar")
    return figure


FIGURES = (phase_models,)

if __name__ == "__main__":
    draw_all(FIGURES, __doc__)
