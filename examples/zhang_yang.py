"""Zhang and Yang's shock-droplet benchmark, with and without phase equilibrium.

    python examples/zhang_yang.py [FOLDER] [--set KEY=VALUE]...

Runs both set-ups, draws their figures, and measures what the paper reports. Each also runs with
plain double flux, to tell the fluid's findings from that scheme's. Earlier results of this script
in FOLDER are replaced. docs/benchmark.md discusses the output.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import ndimage

import vleflow
from vleflow._input.text import aligned
from vleflow.cases.loading.loader import load_stored
from vleflow.cases.reading.overrides import parse_assignments
from vleflow.postprocess.result import Result
from vleflow.solver.exact.riemann import ShockTube
from vleflow.solver.exact.shock_tube import shock_tube

SET_UPS = {
    "shock_droplet": "as printed: a 240 MPa driver, 311 K",
    "shock_droplet_38mpa": "an 80 MPa driver, 411 K (our inference, not the authors' statement)",
}
PAPER = ("38", "198", "459")
# The snapshots at which the undisturbed shock has passed a quarter, half and all of the droplet.
QUARTER, HALF, ALL = 1, 2, 4
# Mass fractions of hexane: gas has less than the first, and the surface lies between the others.
GAS, SURFACE = 0.01, (0.1, 0.9)
# A wave has passed where it has raised the pressure by this factor.
RAISED = 1.05


def post_shock(run: Result, tube: ShockTube) -> list[float]:
    """p, u and T along the lowest row, over the third quarter of the way from contact to shock."""
    contact, shock = tube.solution.u, tube.solution.waves[-1].speeds[0]
    way = ((run.x - tube.position) / run.times[HALF] - contact) / (shock - contact)
    chosen = np.abs(way - 0.625) <= max(0.125, np.abs(way - 0.625).min())
    return [run.field(name, index=HALF)[0, chosen].mean() for name in ("p", "u", "T")]


def state_table(runs: dict[str, Result], tubes: dict[str, ShockTube]) -> str:
    rows = [("behind the shock", "p (MPa)", "u (m/s)", "T (K)"), ("the paper", *PAPER)]
    for model, run in runs.items():
        state, u = tubes[model].solution.right_star
        states = {"exact": (state.p, u, state.T), "computed": post_shock(run, tubes[model])}
        for source, (p, u, T) in states.items():
            rows.append((f"{model}, {source}", f"{p / 1e6:.2f}", f"{u:.1f}", f"{T:.1f}"))
    return aligned(rows, "  ")


def reflected(run: Result, tube: ShockTube, index: int) -> np.ndarray:
    """The cells of driven gas that the reflected wave has compressed."""
    driven = run.x > tube.position + tube.solution.u * run.times[index]
    gas = run.field("Y_n-hexane", index=index) < GAS
    return driven & gas & (run.field("p", index=index) > RAISED * tube.solution.p)


def waves(run: Result, tube: ShockTube) -> list[tuple[str, str]]:
    """The reflected and the transmitted wave, and what becomes of the liquid water."""
    wave = reflected(run, tube, QUARTER)
    if not wave.any():
        return [("reflected wave", "this grid does not resolve it")]
    p, T, beta, phases, hexane = (
        run.field(name, index=QUARTER) for name in ("p", "T", "beta", "phases", "Y_n-hexane")
    )
    inside = p[hexane > SURFACE[1]].max(initial=0)
    return [
        ("reflected wave", f"up to {p[wave].max() / 1e6:.1f} MPa and {T[wave].max():.0f} K"),
        ("transmitted wave", f"up to {inside / 1e6:.1f} MPa"),
        (
            "liquid, by mole",
            f"{100 * (1 - tube.solution.right.state.beta):.1f} % ahead of the shock, "
            f"{100 * (1 - tube.solution.right_star.state.beta):.1f} % behind it, down to "
            f"{100 * (1 - beta[wave].max()):.1f} % in the reflected wave",
        ),
        ("dry cells", f"{np.sum(phases[wave] == 1)} of the reflected wave's {wave.sum()}"),
    ]


def surface(run: Result, tube: ShockTube) -> list[tuple[str, str]]:
    """The phases in the droplet's surface, in the run and by thermodynamics alone."""
    rows = []
    for label, index, shocked in (("ahead of", QUARTER, False), ("behind", ALL, True)):
        hexane, p, T, phases, beta = (
            run.field(name, index=index) for name in ("Y_n-hexane", "p", "T", "phases", "beta")
        )
        passed = p > RAISED * tube.solution.right.state.p
        cells = (hexane > SURFACE[0]) & (hexane < SURFACE[1]) & (passed == shocked)
        found = "no cells"
        if cells.any():
            found = (
                f"{np.mean(phases[cells] > 1):.0%} of {cells.sum()} cells split, "
                f"{np.mean(beta[cells] == 1):.0%} all vapour; "
                f"{T[cells].min():.0f} to {T[cells].max():.0f} K"
            )
        rows.append((f"surface {label} the shock", found))
        rows.append(("  by adiabatic mixing", mixing_line(tube, shocked)))
    return rows


def mixing_line(tube: ShockTube, shocked: bool) -> str:
    """The surface as mixtures of the gas with hexane that has been compressed without loss."""
    fluid, ambient = tube.solution.fluid, tube.solution.right.state
    gas = tube.solution.right_star.state if shocked else ambient
    cold = fluid.flash(T=ambient.T, p=ambient.p, Y={"n-hexane": 1})
    hexane = fluid.flash(p=gas.p, s=cold.s, Y=cold.Y)
    share = np.linspace(*SURFACE, 81)
    Y = gas.Y + share[:, None] * (hexane.Y - gas.Y)
    mixed = fluid.flash(p=gas.p, h=gas.h + share * (hexane.h - gas.h), Y=Y)
    return (
        f"{np.mean(mixed.phases > 1):.0%} of the mixtures split; "
        f"{mixed.T.min():.0f} to {mixed.T.max():.0f} K"
    )


def shape(run: Result) -> list[tuple[str, str]]:
    """The extent of the cells that are mostly hexane."""
    rows = []
    for label, index in (("at the start", 0), ("once passed", ALL)):
        droplet = run.field("Y_n-hexane", index=index) > 0.5
        length = np.diff(run.x_faces)[droplet.any(axis=0)].sum()
        height = np.diff(run.y_faces)[droplet.any(axis=1)].sum()
        pieces = ndimage.label(droplet)[1]
        size = f"{length:.3f} m along x, {height:.3f} m along y"
        rows.append((f"droplet {label}", f"{size}, in {pieces} piece{'s' * (pieces != 1)}"))
    return rows


def densities(runs: dict[str, Result], tubes: dict[str, ShockTube]) -> list[tuple[str, str]]:
    """The mean density over the cells that lie in the reflected wave of both runs."""
    both = np.all([reflected(run, tubes[model], QUARTER) for model, run in runs.items()], axis=0)
    if not both.any():
        return []
    means = (
        f"{run.field('rho', index=QUARTER)[both].mean():.1f} kg/m3 with {model}"
        for model, run in runs.items()
    )
    return [("density, reflected wave", ", ".join(means))]


def balances(run: Result) -> tuple[str, str]:
    return "balances", ", ".join(f"{key} {x:.2g}" for key, x in run.summary["balance"].items())


def report(case: str, folder: Path, changes: dict[str, object]) -> str:
    """Run a set-up with and without VLE and with double flux, draw it, and say what it shows."""
    models = {
        "VLE": (case, {}),
        "no VLE": (f"{case}_no_vle", {"fluid.max_phases": 1}),
        "double flux": (f"{case}_double_flux", {"numerics.energy": "double-flux"}),
    }
    runs = {
        model: vleflow.run(case, folder / name, {**changes, **own, "name": name}, overwrite=True)
        for model, (name, own) in models.items()
    }
    tubes = {model: shock_tube(load_stored(run.case).settings) for model, run in runs.items()}
    run, tube, plain = runs["VLE"], tubes["VLE"], runs.pop("double flux")
    if len(run.times) <= ALL:
        raise vleflow.InputError("the findings need the case's four snapshots")
    figures = vleflow.plot(run, against=runs["no VLE"])[0].parent
    findings = [
        *waves(run, tube),
        *surface(run, tube),
        *shape(run),
        *densities(runs, tubes),
        balances(run),
        ("flash failures", str(sum(each.summary["flash_failures"] for each in runs.values()))),
        ("figures", f"{figures}: overview.png is the paper's Figure 6, density.png its Figure 7"),
    ]
    schemes = [
        *waves(plain, tube)[:2],
        *surface(plain, tube)[::2],
        *shape(plain)[1:],
        balances(plain),
    ]
    return (
        f"{case}, {SET_UPS[case]}\n\n{state_table(runs, tubes)}\n\n{aligned(findings, '  ')}\n\n"
        f"  With VLE and plain double flux:\n\n{aligned(schemes, '  ')}\n"
    )


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs"))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given = parser.parse_args(arguments)
    try:
        for case in SET_UPS:
            print(report(case, given.folder, parse_assignments(given.set)), flush=True)
    except vleflow.VleflowError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    warnings.formatwarning = lambda message, *details, **more: f"warning: {message}\n"
    main(sys.argv[1:])
