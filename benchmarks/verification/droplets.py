"""n-Dodecane in nitrogen at engine pressures: mixing, a shocked droplet and a jet."""

import numpy as np
from matplotlib.figure import Figure

from verification.lab import DEFAULT, Lab, behind_the_shock, crossing, fluid_of, panels, tube_of
from vleflow.postprocess.figures import maps
from vleflow.postprocess.result import Result
from vleflow.solver.problem.parts import Array


def mixing_line(lab: Lab) -> None:
    """Mixing at one pressure keeps the enthalpy, which fixes T for every composition."""
    runs = {
        energy: lab.run("dodecane_mixing", lab.pick(256, 64), {"numerics.energy": energy})
        for energy in (DEFAULT, "conservative", "double-flux")
    }
    fluid = fluid_of(runs[DEFAULT])
    pure = fluid.flash(p=6e6, T=[900, 363], Y=np.eye(2)).h

    def adiabatic(fuel: Array) -> Array:
        Y = np.stack((1 - fuel, fuel), axis=-1).clip(0, 1)
        return fluid.flash(p=6e6, h=Y @ pure, Y=Y).T

    for energy, result in runs.items():
        fuel = result.line("Y_n-dodecane")
        mixed = np.abs(fuel - 0.5) < 0.49
        gap = np.abs(result.line("T") - adiabatic(fuel))[mixed].max()
        if energy == DEFAULT:
            lab.check(f"{energy}: largest gap in {mixed.sum()} mixed cells, K", gap, high=1)
        else:
            lab.note(f"{energy}: largest gap {gap:.1f} K")
        waves = np.abs(result.line("p") / 6e6 - 1).max()
        split = np.sum(result.line("phases") > 1)
        lab.note(f"{energy}: p changes by up to {waves:.2g}, and {split} cells are split")

    def picture() -> Figure:
        figure, (left, right) = panels(1, 2, "dodecane_mixing")
        fuel = np.linspace(0, 1, 200)
        left.plot(fuel, adiabatic(fuel), "k", linewidth=0.8, label="adiabatic mixing")
        for energy, colour in (("conservative", "C0"), ("double-flux", "C1"), (DEFAULT, "C3")):
            result = runs[energy]
            left.plot(result.line("Y_n-dodecane"), result.line("T"), f"{colour}.", label=energy)
            right.plot(1e3 * result.x, result.line("p") / 1e6, colour)
        left.set(xlabel="mass fraction of n-dodecane", ylabel="T (K)")
        right.set(xlabel="x (mm)", ylabel="p (MPa)")
        left.legend(fontsize=7)
        return figure

    lab.draw("dodecane_mixing", picture)


def dodecane_droplet(lab: Lab) -> None:
    """The shock beside the droplet is the exact one, and the droplet's motion converges."""
    upper_half = {"grid.y.from": 0.5e-3, "boundaries.bottom": "symmetry"}
    grids = lab.pick((64, 128, 256, 512), (64,))
    measures: dict[str, list[tuple[float, float, float]]] = {}
    for case, changes in (
        ("shock_droplet_dodecane", upper_half),
        ("shock_droplet_dodecane_sphere", {}),
    ):
        for cells in grids:
            inviscid = {**changes, "transport": "none", "time.end": lab.pick(2e-6, 1e-6)}
            result = lab.run(case, (cells, cells // 2), inviscid)
            speed, drift, length = _droplet(result)
            measures.setdefault(case, []).append((speed, drift, length))
            lab.note(
                f"{case}, {cells}: {speed:.2f} m/s, moved {drift:.1f} µm, {length:.1f} µm long"
            )
        tube = tube_of(result)
        state, u = tube.solution.right_star
        found = behind_the_shock(result, tube, 1e-6, y=result.y[-1])
        for name, value in (("p", state.p), ("u", u), ("T", state.T)):
            error = np.abs(found[name] / value - 1).max()
            lab.check(f"{case}: {name} behind the shock", error, high=lab.pick(0.005, 0.03))
        if lab.full:
            change = np.abs(np.divide(*measures[case][-2:]) - 1).max()
            lab.check(f"{case}: largest change between the two finest grids", change, high=0.05)
        lab.draw(
            case,
            lambda result=result: maps.overview(
                result, ["schlieren", "T"], range(len(result.times))[-3:]
            ),
        )
    if lab.full:  # on coarse grids, both drag a thick layer of gas along
        # A sudden potential flow u gives a body u (1 + m) / (density ratio + m), where the added
        # mass m is 1 for a cylinder and 1/2 for a sphere.
        heavier = tube.solution.fluid.flash(T=500, p=state.p, Y=[0.001, 0.999]).rho / state.rho
        expected = 1.5 / (heavier + 0.5) / (2 / (heavier + 1))
        cylinder, sphere = (series[-1][0] for series in measures.values())
        what = f"the sphere's speed / the cylinder's, {expected:.3f} by added mass"
        lab.check(what, sphere / cylinder, 0.9 * expected, 1.1 * expected)


def _droplet(result: Result) -> tuple[float, float, float]:
    """The fuel's mean velocity (m/s), its drift (µm), and 4 standard deviations of its x (µm)."""
    fuel = result.field("rho") * (result.field("Y_n-dodecane") - 0.001)
    if result.physics["grid"]["geometry"] == "axisymmetric":
        fuel = fuel * result.y[:, None]
    x = np.broadcast_to(1e6 * result.x, fuel.shape)
    centre = np.average(x, weights=fuel)
    spread = np.sqrt(np.average((x - centre) ** 2, weights=fuel))
    return np.average(result.field("u"), weights=fuel), centre - 500, 4 * spread


def dodecane_jet(lab: Lab) -> None:
    """The jet brings the mass that it should, and goes as far as under `conservative`."""
    coarse = {"time.end": 2e-6, "grid.x.to": 1e-3, "grid.y.to": 0.3e-3, "grid.y.stretch": None}
    reach = {}
    for energy in ("conservative", DEFAULT):
        changes = {**lab.pick({}, coarse), "numerics.energy": energy}
        result = lab.run("dodecane_jet", lab.pick(None, (48, 12)), changes)
        summary, split = result.summary, np.sum(result.field("phases") > 1)
        slot = np.diff(result.y_faces)[result.y <= 0.05e-3].sum()
        fuel = fluid_of(result).flash(T=363, p=6e6, Y=[0, 1])
        share = result.totals["mass_n-dodecane"][-1] / (fuel.rho * 200 * slot * result.times[-1])
        lab.check(f"{energy}: fuel in the domain / injected", share, 0.98, 1.02)
        lab.check(f"{energy}: cells with two phases", split, low=1)
        reach[energy] = crossing(result.x, result.field("Y_n-dodecane").max(axis=0), 0.5)
        lab.note(
            f"{energy}: reaches {1e3 * reach[energy]:.3f} mm, with {summary['repairs']} repairs"
        )
    lab.check(
        "penetration / the conservative scheme's",
        reach[DEFAULT] / reach["conservative"],
        0.95,
        1.05,
    )
    later = range(1, len(result.times))
    lab.draw("dodecane_jet", lambda: maps.overview(result, ["T", "Y_n-dodecane"], later))
