"""Analytic derivatives beside finite differences, on the lines of Tudisco and Menon's Table 1.

Both give cp, cv, c, the expansivity and the compressibility. The differences are central, from four
more flashes that start at the state itself. Their time is that of all five flashes.
"""

from typing import Any

import numpy as np
from common import mixtures
from support.measuring import microseconds, options, row, spread

import vleflow

STEP = 1e-5


def lines(size: int) -> dict[str, tuple[Any, ...]]:
    """A fluid, T, p and X, and the share of the time that the paper's analytic model saved."""
    binary, ternary = (
        vleflow.Fluid(["N2", "CH4"], "peng-robinson"),
        vleflow.Fluid(["CH4", "N2", "C2H6"], "peng-robinson"),
    )
    gas, X, *_ = mixtures.natural_gas()
    s = np.linspace(0.001, 0.999, size)
    line_3 = np.c_[0.8 * s, 0.8 * (1 - s), np.full(size, 0.2)]
    return {
        "N2/CH4, 20 % N2, 150 K": (binary, 150, 1e5 + 5.9e6 * s, [0.2, 0.8], 45),
        "N2/CH4, 50 % N2, 150 K": (binary, 150, 1e5 + 5.9e6 * s, [0.5, 0.5], 60),
        "N2/CH4, 2 MPa, 130 K": (binary, 130, 2e6, np.c_[s, 1 - s], 62),
        "N2/CH4, 4 MPa, 150 K": (binary, 150, 4e6, np.c_[s, 1 - s], 48),
        "CH4/N2/C2H6, 4 MPa, 140 K": (ternary, 140, 4e6, line_3, 57),
        "CH4/N2/C2H6, 4 MPa, 200 K": (ternary, 200, 4e6, line_3, 76),
        "natural gas, 200 K": (gas, 200, 1e5 + 7.9e6 * s, X, 44),
        "natural gas, 240 K": (gas, 240, 1e5 + 7.9e6 * s, X, 53),
        "natural gas, 3 MPa": (gas, 140 + 120 * s, 3e6, X, 44),
        "natural gas, 7 MPa": (gas, 140 + 120 * s, 7e6, X, 52),
    }


def analytic(fluid: vleflow.Fluid, T: Any, p: Any, X: Any) -> np.ndarray:
    state = fluid.flash(T=T, p=p, X=X)
    return np.array([state.cp, state.cv, state.c, state.alpha_p, state.kappa_T])


def by_differences(fluid: vleflow.Fluid, T: Any, p: Any, X: Any) -> np.ndarray:
    state = fluid.flash(T=T, p=p, X=X)
    hot, cold, high, low = (
        fluid.flash(T=T * (1 + STEP * dT), p=p * (1 + STEP * dp), X=X, guess=state)
        for dT, dp in ((1, 0), (-1, 0), (0, 1), (0, -1))
    )
    cp = (hot.h - cold.h) / (2 * STEP * T)
    alpha_p = (cold.rho - hot.rho) / (2 * STEP * T * state.rho)
    kappa_T = (high.rho - low.rho) / (2 * STEP * p * state.rho)
    cv = cp - T * alpha_p**2 / (state.rho * kappa_T)
    with np.errstate(invalid="ignore"):  # a difference across a phase boundary may give anything
        return np.array([cp, cv, np.sqrt(cp / (cv * state.rho * kappa_T)), alpha_p, kappa_T])


def main(arguments: Any = None) -> int:
    parser = options(__doc__, 2000, "states on each line")
    parser.add_argument("--repeats", type=int, default=7)
    chosen = parser.parse_args(arguments)
    columns = ("differences, us", "analytic, us", "time saved, %", "in the paper, %")
    row("line", *columns, "median disagreement", "worst", heading=True)
    for name, (*line, in_paper) in lines(chosen.size).items():
        methods = {"differences": by_differences, "analytic": analytic}
        tasks = {key: (lambda f=f, line=line: f(*line), chosen.size) for key, f in methods.items()}
        slow, fast = microseconds(tasks, chosen.repeats).values()
        errors = np.nanmax(np.abs(by_differences(*line) / analytic(*line) - 1), axis=0)
        times = map(spread, (slow, fast, 100 * (1 - fast / slow)))
        row(name, *times, in_paper, f"{np.median(errors):.0e}", f"{errors.max():.0e}")
    return 0


if __name__ == "__main__":
    main()
