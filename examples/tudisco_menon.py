"""Tudisco and Menon's mixtures: properties with phase equilibrium, frozen, and without it."""

from typing import Any

import numpy as np
from common import mixtures
from common.drawing import draw_all, panels
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import vleflow

STYLES = {"VLE": "-", "frozen": ":", "no VLE": "--", "Wood": "-."}
# A label, then the quantity at equilibrium and, where that differs, with the phases frozen.
QUANTITIES: dict[str, tuple[Any, ...]] = {
    "rho": ("density (kg/m³)", lambda s: s.rho),
    "beta": ("vapour fraction", lambda s: s.beta),
    "dbeta_dT": ("dβ/dT (1/K)", lambda s: s.dbeta_dT),
    "h": ("h (MJ/kg)", lambda s: s.h / 1e6),
    "cp": ("cp (kJ/kg/K)", lambda s: s.cp / 1e3, lambda s: s.cp_frozen / 1e3),
    "gamma": ("cp/cv", lambda s: s.cp / s.cv, lambda s: s.cp_frozen / s.cv_frozen),
    "c": ("sound speed (m/s)", lambda s: s.c, lambda s: s.c_frozen),
    "kappa_s": ("κs (1/Pa)", lambda s: s.kappa_s, lambda s: 1 / (s.rho * s.c_frozen**2)),
    "v_1": ("partial volume of species 1 (L/mol)", lambda s: 1e3 * s.partial_molar_volume[:, 0]),
}
LOGARITHMIC = ("cp", "gamma", "kappa_s")


def compare(axes: Any, x: Any, species: Any, colour: str, kij: Any = None, **given: Any) -> None:
    """Draw one line of states by the three models. `axes` maps quantities to their panels."""
    split, lone = (
        vleflow.Fluid(species, "peng-robinson", kij=kij, max_phases=n).flash(**given)
        for n in (3, 1)
    )
    for name, panel in axes.items():
        label, value, *frozen = QUANTITIES[name]
        panel.plot(x, value(split), STYLES["VLE"], c=colour)
        if name not in ("beta", "dbeta_dT"):
            panel.plot(x, value(lone), STYLES["no VLE"], c=colour, lw=0.8)
        for frozen_value in frozen:
            panel.plot(x, frozen_value(split), STYLES["frozen"], c=colour)
        panel.set(ylabel=label, yscale="log" if name in LOGARITHMIC else "linear")


def finish(figure: Figure, title: str, lines: list[str], models: int = 3) -> Figure:
    """Add the title, and the key to colours and dashes."""
    key = [Line2D([], [], c=f"C{k}", label=line) for k, line in enumerate(lines)]
    key += [Line2D([], [], c="k", ls=STYLES[name], label=name) for name in list(STYLES)[:models]]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
    figure.suptitle(title)
    return figure


def from_harstad(species: list[str], kij: float, T: float) -> float:
    """The kij of vleflow's mixing rule that gives a pair the attraction of Harstad's rule at T.

    That rule, which the paper uses, puts kij on the pair's critical temperature instead.
    """
    members = vleflow.Fluid(species, "peng-robinson").definition.species
    Tc, pc, vc, omega = np.array([(s.Tc, s.pc, s.vc, s.omega) for s in members], float).T
    pair_Tc = (1 - kij) * np.sqrt(Tc.prod())
    pair_pc = (pc * vc / Tc).mean() * pair_Tc / np.cbrt(vc).mean() ** 3
    Tc, pc, omega = np.r_[Tc, pair_Tc], np.r_[pc, pair_pc], np.r_[omega, omega.mean()]
    kappa = 0.37464 + 1.54226 * omega - 0.26992 * omega**2
    one, other, pair = Tc**2 / pc * (1 + kappa * (1 - np.sqrt(T / Tc))) ** 2
    return float(1 - pair / np.sqrt(one * other))


def binary(points: int, species: list[str], x: float, kij_by_T: dict[int, float]) -> Figure:
    """The p-x-y diagram, and properties against p at one composition."""
    figure, grid = panels(2, 4)
    diagram, *rest = grid.flat
    names = ("rho", "beta", "dbeta_dT", "cp", "gamma", "c", "v_1")
    axes, p = dict(zip(names, rest, strict=True)), np.linspace(0.1e6, 6e6, points)
    for k, (T, kij) in enumerate(kij_by_T.items()):
        pair = {"/".join(species): kij}
        for region in vleflow.Fluid(species, "peng-robinson", kij=pair).binary_diagram(T=T).regions:
            diagram.plot(region.x, region.p / 1e6, region.y, region.p / 1e6, c=f"C{k}")
        compare(axes, p / 1e6, species, f"C{k}", pair, T=T, p=p, X=[x, 1 - x])
    diagram.axvline(x, c="0.6", lw=0.6)
    diagram.set(xlabel=f"mole fraction of {species[0]}", ylabel="p (MPa)")
    for panel in rest:
        panel.set_xlabel("p (MPa)")
    axes["v_1"].set_yscale("symlog", linthresh=0.1)
    return finish(figure, f"{100 * x:g} % {' in '.join(species)}", [f"{T} K" for T in kij_by_T])


def nitrogen_methane(points: int) -> Figure:
    """Figures 3, 4 and 8."""
    return binary(points, ["N2", "CH4"], 0.5, dict.fromkeys((130, 150, 170), 0.0))


def methane_carbon_dioxide(points: int) -> Figure:
    """Figures 10 to 13."""
    species = ["CH4", "CO2"]
    return binary(
        points, species, 0.1, {T: from_harstad(species, 0.048, T) for T in (220, 250, 270)}
    )


def methane_nitrogen_ethane(points: int) -> Figure:
    """Figures 14 to 16: the line of 20 % ethane, at 4 MPa."""
    figure, grid = panels(2, 3)
    diagram, *rest = grid.flat
    axes = dict(zip(("rho", "beta", "cp", "gamma", "c"), rest, strict=True))
    species, x, isotherms = ["CH4", "N2", "C2H6"], np.linspace(0, 0.8, points), (140, 200)
    for k, T in enumerate(isotherms):
        states = vleflow.Fluid(species, "peng-robinson").ternary_map(
            T=T, p=4e6, divisions=min(points, 100)
        )
        ends = states.phase_X[states.phases == 2, :2].reshape(-1, 3)
        diagram.plot(ends[:, 0], ends[:, 2], ".", c=f"C{k}", ms=1)
        compare(axes, x, species, f"C{k}", T=T, p=4e6, X=np.c_[x, 0.8 - x, np.full(points, 0.2)])
    diagram.plot([0, 1, 0, 0], [0, 0, 1, 0], "k", [0, 0.8], [0.2, 0.2], "0.6", lw=0.6)
    diagram.set(ylabel="mole fraction of C2H6", title="bubble and dew points")
    for panel in (diagram, *rest):
        panel.set_xlabel("mole fraction of CH4")
    return finish(figure, "CH4, N2 and 20 % C2H6 at 4 MPa", [f"{T} K" for T in isotherms])


def natural_gas(points: int) -> Figure:
    """Figure 17, with another gas of 14 species in the place of Prudhoe Bay's."""
    figure, grid = panels(2, 3)
    diagram, wood, *rest = grid.flat
    axes = dict(zip(("h", "c", "kappa_s", "cp"), rest, strict=True))
    fluid, X, T_range, _ = mixtures.natural_gas()
    T, isobars, envelope = np.linspace(*T_range, points), (1, 4, 7, 10), fluid.envelope(X=X)
    diagram.plot(
        envelope.T, envelope.p / 1e6, "k", envelope.critical.T, envelope.critical.p / 1e6, "ko"
    )
    for k, p in enumerate(isobars):
        diagram.plot(T_range, [p, p], c=f"C{k}")
        compare(axes, T, fluid.species, f"C{k}", T=T, p=p * 1e6, X=X)
    state = fluid.flash(T=T, p=isobars[0] * 1e6, X=X)
    for model, c in (("VLE", state.c), ("frozen", state.c_frozen), ("Wood", state.c_wood)):
        wood.plot(T, c, STYLES[model], c="C0")
    diagram.set_ylabel("p (MPa)")
    wood.set(ylabel="sound speed (m/s)", ylim=(0, 450))
    for panel in (diagram, wood, *rest):
        panel.set_xlabel("T (K)")
    return finish(figure, "A natural gas of 14 species", [f"{p} MPa" for p in isobars], 4)


FIGURES = (nitrogen_methane, methane_carbon_dioxide, methane_nitrogen_ethane, natural_gas)

if __name__ == "__main__":
    draw_all(FIGURES, __doc__)
