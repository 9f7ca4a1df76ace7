"""Viscosity, conduction and diffusion, against analytic solutions."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import expm
from scipy.special import erfc

from verification.lab import (
    DEFAULT,
    MARKERS,
    Convergence,
    Lab,
    compare,
    fluid_of,
    mean_error,
    panels,
)
from vleflow.postprocess.result import Result
from vleflow.solver.problem.methods import ENERGY_SCHEMES
from vleflow.solver.problem.parts import Array

SECOND = 1.85


def couette(lab: Lab) -> None:
    """The steady velocity is linear, and friction heats the gas to a parabola."""

    def temperature(result: Result) -> Array:
        share = result.x / 1e-3
        return 300 + 0.02 * 100**2 / (2 * 20) * share * (1 - share)

    grids = lab.pick((8, 16, 32), (6, 12))
    result = _converge(lab, "couette", grids, "T", temperature, "T (K)")
    lab.check("error of the velocity", mean_error(result.line("v"), 1e5 * result.x), high=1e-5)


def conduction(lab: Lab) -> None:
    """One Fourier mode of the real fluid's linearised equations, sound included."""

    def temperature(result: Result) -> Array:
        at, k = fluid_of(result).flash(T=320, p=15e6), 2 * np.pi / 1e-3
        # For the amplitudes of rho' and T', which go as cos(k x), and of u, which goes as sin(k x).
        rates = [
            [0, 0, -k * at.rho],
            [0, -2e4 * k**2 / (at.rho * at.cv), -k * at.G * at.T],
            [k / (at.rho**2 * at.kappa_T), k * at.alpha_p / (at.rho * at.kappa_T), 0],
        ]
        start = 0.001 * np.array([-at.rho * at.alpha_p, 1, 0])
        return 320 + (expm(result.times[-1] * np.array(rates)) @ start)[1] * np.cos(k * result.x)

    grids = lab.pick((16, 32, 64, 128), (32, 64))
    _converge(
        lab, "conduction", grids, "T", temperature, "T (K)", ENERGY_SCHEMES, lab.untabulated_eos
    )


def binary_diffusion(lab: Lab) -> None:
    """A step spreads as an error function."""

    def fraction(result: Result) -> Array:
        return erfc(result.x / np.sqrt(4 * 2e-5 * result.times[-1])) / 2

    grids = lab.pick((32, 64, 128, 256), (32, 64))
    _converge(lab, "binary_diffusion", grids, "Y_red", fraction, "mass fraction of red")


def _converge(
    lab: Lab,
    case: str,
    grids: tuple[int, ...],
    field: str,
    exact: Callable[[Result], Array],
    label: str,
    schemes: Iterable[str] = (DEFAULT,),
    eos: str = "ideal-gas",
) -> Result:
    orders = Convergence(lab)
    last: list[Result] = []

    def error(cells: int, energy: str) -> float:
        last[:] = [lab.run(case, cells, {"numerics.energy": energy, "fluid.eos": eos})]
        return mean_error(last[0].line(field), exact(last[0]))

    for energy in schemes:
        orders.measure(energy, grids, partial(error, energy=energy), SECOND)
    result = last[0]

    def picture() -> Figure:
        figure, (left, right) = panels(1, 2, case)
        compare(left, 1e6 * result.x, result.line(field), exact(result), "x (µm)", label)
        left.legend()
        orders.draw(right)
        return figure

    lab.draw(case, picture)
    return result


def heated_box(lab: Lab) -> None:
    """The pressure ends at that of a UV flash with the heat that Fourier's law let in."""
    ends = {}
    for energy in ENERGY_SCHEMES:
        result = lab.run("heated_box", lab.pick(32, 8), {"numerics.energy": energy})
        flux = 5e4 * (320 - result.probes["wall"]["T"]) / result.x[0]
        heat = cumulative_trapezoid(flux, result.step_times, initial=0)
        start = fluid_of(result).flash(T=300, p=20e6)
        flashed = start.fluid.flash(e=start.e + heat / (start.rho * 1e-3), rho=start.rho).p
        rise, expected = result.line("p").mean() - start.p, flashed[-1] - start.p
        what = f"{energy}: rise of {rise / 1e6:.3f} MPa against {expected / 1e6:.3f}"
        lab.check(what, abs(rise / expected - 1), high=0.01)
        at_snapshots = np.interp(result.times, result.step_times, flashed)
        ends[energy] = (1e6 * result.times, result["p"].mean(axis=(1, 2)) / 1e6, at_snapshots / 1e6)

    def picture() -> Figure:
        figure, (left, right) = panels(1, 2, "heated_box")
        for (energy, (time, p, flashed)), marker in zip(ends.items(), MARKERS, strict=False):
            left.plot(time, p, marker, fillstyle="none", label=energy)
            right.plot(time, p - flashed, marker=marker, fillstyle="none", linewidth=0.8)
        left.plot(time, flashed, "k", linewidth=0.8, label="UV flash")
        left.set(xlabel="t (µs)", ylabel="mean p (MPa)")
        right.set(xlabel="t (µs)", ylabel="mean p less the flash's (MPa)")
        left.legend(fontsize=8)
        return figure

    lab.draw("heated_box", picture)
