"""Fathi and Hickel's phase maps, convergence histories, and cost against the number of species."""

import time
import timeit
from typing import Any

import numpy as np
from common import mixtures
from common.drawing import draw_all, panels
from common.species_cost import warm_flashes
from matplotlib.figure import Figure

# The histories look inside the flash. These modules are not part of the public API.
from vleflow._jit.decorators import kernel
from vleflow.thermo.equations.linear import factor
from vleflow.thermo.equations.newton import advance, newton_step, step_length
from vleflow.thermo.equations.split import restore_phases, unpack_seed
from vleflow.thermo.equations.system import assemble, specify, unknowns
from vleflow.thermo.flash.batch import feed_at, load_feed
from vleflow.thermo.flash_input import KINDS
from vleflow.thermo.models.contract import ALL

PAIRS = {"PT": ("T", "p"), "VT": ("T", "rho"), "PH": ("p", "h"), "UV": ("e", "rho")}
STEPS = 10


def own_points(name: str) -> dict[str, tuple[float, float]]:
    """T and p of the states that the paper marks for a mixture."""
    return {point: (T, p) for point, (owner, T, p) in mixtures.POINTS.items() if owner == name}


def phase_maps(points: int) -> Figure:
    """Figures 1 and 2: blind PT flashes, and VT flashes along the marked states' isochores."""
    figure, grid = panels(2, 2)
    for (name, make), (diagram, isochores) in zip(mixtures.BY_NAME.items(), grid.T, strict=True):
        mixture = make(as_printed=True, max_phases=2)
        fluid, X, (T, p) = mixture.fluid, mixture.X, mixture.grid(points)
        state, envelope = fluid.flash(T=T, p=p, X=X), fluid.envelope(X=X)
        beta = np.where(state.phases == 2, state.beta, np.nan)
        colours = diagram.contourf(T, p / 1e6, beta, np.linspace(0, 1, 11), cmap="Blues_r")
        diagram.plot(envelope.T, envelope.p / 1e6, "k", lw=0.8)
        diagram.plot(envelope.critical.T, envelope.critical.p / 1e6, "k*")
        for k, (point, (T_point, p_point)) in enumerate(own_points(name).items(), 1):
            line = fluid.flash(T=T[0], rho=fluid.flash(T=T_point, p=p_point, X=X).rho, X=X)
            diagram.plot(T[0], line.p / 1e6, T_point, p_point / 1e6, "o", c=f"C{k}", ms=4)
            split = line.phases == 2
            isochores.plot(T[0, split], line.beta[split], c=f"C{k}", label=f"through {point}")
        diagram.set(title=name, xlim=mixture.T_range, ylim=(0, p.max() / 1e6), ylabel="p (MPa)")
        isochores.set(xlim=mixture.T_range, xlabel="T (K)", ylabel="vapour fraction")
        isochores.legend(frameon=False)
    figure.colorbar(colours, ax=grid[0], label="vapour fraction")
    return figure


@kernel
def _iterate(workspace: Any, start: Any, kinds: Any, targets: Any, norms: Any) -> None:
    ws = workspace[0]
    load_feed(ws, start[feed_at(ws) :], False)
    unpack_seed(ws, start[feed_at(ws) + ws.species :])
    specify(ws, kinds[0], targets[0], kinds[1], targets[1])
    for step in range(len(norms)):
        restore_phases(ws, ALL)
        assemble(ws, False)
        norms[step] = ws.residual_norm
        factor(ws, unknowns(ws))
        newton_step(ws)
        advance(ws, step_length(ws))


def history(point: str, pair: str) -> np.ndarray:
    """The residual norm at each Newton step, from the equilibrium at 10 K and 10 % of p less."""
    name, T, p = mixtures.POINTS[point]
    fluid, X, *_ = mixtures.BY_NAME[name](as_printed=True)
    state, start = fluid.flash(T=T, p=p, X=X), fluid.flash(T=T - 10, p=0.9 * p, X=X)
    M = state.molar_mass
    molar = {"T": T, "p": p, "rho": M / state.rho, "h": M * state.h, "e": M * state.e}
    kinds, targets = zip(*((KINDS[key], molar[key]) for key in PAIRS[pair]), strict=True)
    norms = np.empty(STEPS)
    _iterate(fluid._engine.workspace(), start._rows[0], kinds, targets, norms)
    return norms


def convergence(points: int) -> Figure:
    """Figures 3 to 6."""
    figure, grid = panels(1, 4, sharey=True)
    for pair, axes in zip(PAIRS, grid, strict=True):
        for point, (name, *_) in mixtures.POINTS.items():
            axes.semilogy(history(point, pair), "o-", ms=3, label=f"{point} ({name})")
        axes.set(title=pair, xlabel="Newton step")
    grid[0].set_ylabel("norm of the residuals")
    grid[-1].legend(frameon=False)
    return figure


def cost_of_species(points: int) -> Figure:
    """Figure 8, on this machine."""
    figure, grid = panels(1, 2, sharey=True)
    counts, side = (2, 4, 8, 16, 32), max(2, points // 8)
    for reduced in (True, False):
        flashes = [warm_flashes(count, reduced, side) for count in counts]
        for pair, axes in zip(("PT", "UV"), grid, strict=True):
            runs = [timeit.repeat(f[pair], timer=time.process_time, number=1) for f in flashes]
            label = "reduced basis" if reduced else "all species"
            axes.loglog(counts, 1e6 * np.min(runs, 1) / side**2, "o-", label=label)
            axes.set(title=pair, xlabel="species")
            axes.set_xticks(counts, map(str, counts))
            axes.set_xticks([], minor=True)
    grid[0].set_ylabel("µs for a warm-started flash")
    grid[0].legend(frameon=False)
    return figure


FIGURES = (phase_maps, convergence, cost_of_species)

if __name__ == "__main__":
    draw_all(FIGURES, __doc__)
