"""Flashing flows against a few key figures of experiments. Nothing is fitted to them.

docs/experiments.md credits the experimenters, and says where equilibrium fails.
"""

import numpy as np
from matplotlib.figure import Figure

from verification.devices import mass_flow, pressure_and_vapour
from verification.lab import Lab, crossing, panels
from vleflow.postprocess.result import Result
from vleflow.solver.problem.parts import Array

# p0 (Pa), T0 (K), the head's speed (m/s), the plateau (Pa), and whether the start is warm.
CO2_PIPES = {
    "Munkejord 6": (10.4e6, 313.15, 291.0, 7.2e6, True),
    "Botros 31": (11.111e6, 308.19, 352.0, 6.7e6, True),
    "Munkejord 8": (12.22e6, 297.75, 486.0, 4.2e6, False),
}
# Times (s) and pressures (Pa) at two of Edwards and O'Brien's stations.
EDWARDS = {
    "GS5": ((0.02, 0.18, 0.3, 0.4, 0.48), (2.80e6, 2.44e6, 1.60e6, 0.70e6, 0.27e6)),
    "GS7": ((0.041, 0.211, 0.29, 0.39, 0.48), (2.58e6, 2.48e6, 1.99e6, 0.85e6, 0.33e6)),
}
# p0 (Pa), T0 (K), the back pressure (Pa), the mass flow (kg/s), and whether p0 is over twice p_sat.
NITROGEN = (
    (6.64e6, 109.9, 0.40e6, 0.783, True),
    (4.07e6, 95.5, 0.64e6, 0.672, True),
    (1.78e6, 109.6, 0.46e6, 0.310, False),
)
# The bore (m), its contraction, p0 (Pa), T0 (K) and the mass flow (kg/s).
RESTRICTIONS = {
    "12.7 mm nozzle": (12.7e-3, 1.0, 12.41e6, 298.25, 10.07),
    "12.7 mm orifice": (12.7e-3, 0.75, 12.77e6, 297.75, 8.59),
    "9 mm orifice": (9e-3, 0.74, 11.5e6, 295.15, 4.21),
    "4.5 mm nozzle": (4.5e-3, 1.0, 12.4e6, 298.35, 1.81),
}


def wave_speeds(result: Result, levels: Array) -> Array:
    """The speed at which each pressure runs into the pipe, between the last and the second time."""
    early, late = (result.line("p", index=index) for index in (1, -1))
    travelled = [crossing(result.x, late, p) - crossing(result.x, early, p) for p in levels]
    return np.array(travelled) / (result.times[-1] - result.times[1])


def head_and_plateau(result: Result) -> tuple[float, float]:
    """The speed of the first 5 % of the fall to the plateau, and the pressure at which it boils."""
    p = result.line("p")
    plateau = p[np.flatnonzero(result.line("phases") > 1)[-1] + 1 :][:20].mean()
    return float(wave_speeds(result, [p[-1] - 0.05 * (p[-1] - plateau)])[0]), float(plateau)


def co2_pipe(lab: Lab) -> None:
    """The decompression wave in a pipe of dense CO2 that bursts."""
    runs = {}
    for name, (p, T, head, plateau, is_warm) in CO2_PIPES.items():
        changes = {"initial.0": {"p": p, "T": T}, "time.end": 16 / head, "output.every": 4 / head}
        runs[name] = result = lab.run("co2_pipe", lab.pick(1600, 400), changes)
        speed, level = head_and_plateau(result)
        lab.check(f"{name}: the head's speed / measured", speed / head, 0.95, 1.05)
        if is_warm:
            lab.check(f"{name}: plateau / measured", level / plateau, 0.95, 1.05)
        else:
            lab.note(f"{name}: plateau / measured: {level / plateau:.3f}, as boiling is delayed")

    def picture() -> Figure:
        figure, panel = panels(1, 1, "co2_pipe")
        for k, (name, result) in enumerate(runs.items()):
            p0, _, head, plateau, _ = CO2_PIPES[name]
            panel.plot(result.x / result.times[-1], result.line("p") / 1e6, f"C{k}", label=name)
            panel.plot([head], [p0 / 1e6], f"C{k}o", fillstyle="none")
            panel.plot([60, 170], [plateau / 1e6] * 2, f"C{k}:")
        panel.set(xlabel="x / t (m/s)", ylabel="p (MPa)")
        panel.legend(fontsize=7)
        return figure

    lab.draw("co2_pipe", picture)


def edwards_pipe(lab: Lab) -> None:
    """The blowdown of a pipe of hot water."""
    result = lab.run("edwards_pipe", lab.pick(100, 25))
    for station, (times, measured) in EDWARDS.items():
        errors = np.interp(times, result.step_times, result.probes[station]["p"]) - measured
        lab.check(f"{station}: rms error of p, MPa", np.sqrt(np.mean(errors**2)) / 1e6, high=0.3)

    def picture() -> Figure:
        figure, axes = panels(1, 2, "edwards_pipe", sharey=True)
        for panel, (station, (times, measured)) in zip(axes, EDWARDS.items(), strict=True):
            panel.plot(result.step_times, result.probes[station]["p"] / 1e6, "C3", label="computed")
            panel.plot(times, np.divide(measured, 1e6), "ko", fillstyle="none", label="measured")
            panel.set(xlabel="t (s)", title=station, ylim=(0, 4))
        axes[0].set_ylabel("p (MPa)")
        axes[0].legend()
        return figure

    lab.draw("edwards_pipe", picture)


def run_nozzle(lab: Lab, p0: float, T0: float, back: float, cells: int) -> Result:
    """The nitrogen nozzle, until its throat has settled. Behind it, a collapse may rock on."""
    changes = {"initial.0": {"p": p0, "T": f"{T0} K"}, "boundaries.right.p": back}
    return lab.run("nitrogen_nozzle", cells, changes | {"time": {"end": 0.05}})


def nitrogen_nozzle(lab: Lab) -> None:
    """The choked flow of liquid nitrogen."""
    for p0, T0, back, measured, is_subcooled in lab.pick(NITROGEN, NITROGEN[:1]):
        result = run_nozzle(lab, p0, T0, back, lab.pick(200, 100))
        what, ratio = (
            f"{p0 / 1e6:g} MPa, {T0:g} K: mass flow / measured",
            mass_flow(result, "left", 0.3) / measured,
        )
        if is_subcooled:
            lab.check(what, ratio, 0.95, 1.05)
        else:
            lab.note(f"{what}: {ratio:.3f}, as boiling is delayed")
        if p0 == NITROGEN[0][0]:
            lab.draw(
                "nitrogen_nozzle",
                lambda result=result: pressure_and_vapour("nitrogen_nozzle", result),
            )


def co2_restriction(lab: Lab) -> None:
    """The first, steady flow out of a long pipe through a nozzle or an orifice."""
    runs = {}
    for name, (bore, contraction, p, T, measured) in RESTRICTIONS.items():
        changes = {
            "initial.0": {"p": p, "T": T},
            "boundaries.right.opening": contraction * (bore / 0.0408) ** 2,
        }
        runs[name] = lab.run("co2_restriction", lab.pick(200, 50), changes)
        ratio = mass_flow(runs[name], "right", 0.5) / measured
        if bore > 5e-3:
            lab.check(f"{name}: mass flow / measured", ratio, 0.94, 1.06)
        else:
            lab.note(f"{name}: mass flow / measured: {ratio:.3f}, as boiling is delayed")

    def picture() -> Figure:
        figure, panel = panels(1, 1, "co2_restriction")
        for k, (name, result) in enumerate(runs.items()):
            flow = result.boundaries["right"]["mass_flow"]
            panel.plot(1e3 * result.step_times[1:], flow[1:], f"C{k}", label=name)
            panel.axhline(RESTRICTIONS[name][-1], color=f"C{k}", linestyle=":")
        panel.set(xlabel="t (ms)", ylabel="mass flow (kg/s)", ylim=(0, None))
        panel.legend(fontsize=7, loc="upper left", bbox_to_anchor=(1, 1))
        return figure

    lab.draw("co2_restriction", picture)
