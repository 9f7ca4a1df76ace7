"""GERG-2008's speed beside CoolProp and pyaga8, and in the solver beside Peng-Robinson.

    python benchmarks speed.multifluid [--cells 128]

One core. The flashes are timed in processor time, and the solver by the clock. Needs `peers`.
"""

import argparse
import tempfile
import warnings
from functools import partial

import numpy as np
import pyaga8
from CoolProp import CoolProp
from support.measuring import microseconds, row, spread

import vleflow

LNG = {"methane": 0.918, "nitrogen": 0.008, "ethane": 0.057, "propane": 0.013, "n-butane": 0.004}
X = list(LNG.values())
REPEATS = 7


def report(title, tasks):
    """The first task is the peer's."""
    (peer, theirs), *own = microseconds(tasks, REPEATS).items()
    for name, ours in own:
        row(f"{title}, {name}", peer, spread(ours), spread(theirs / ours))


def two_phase_flash():
    rng = np.random.default_rng(0)
    T, p = rng.uniform(120, 215, 400), np.exp(rng.uniform(np.log(1e5), np.log(6e6), 400))
    fluid = vleflow.Fluid(list(LNG), eos="gerg-2008")
    split = fluid.flash(T=T, p=p, X=X).phases == 2
    T, p = T[split][:100], p[split][:100]
    peer = CoolProp.AbstractState("HEOS", "Methane&Nitrogen&Ethane&Propane&n-Butane")
    peer.set_mole_fractions(X)

    def coolprop():
        for state in zip(p, T, strict=True):
            peer.update(CoolProp.PT_INPUTS, *state)

    tasks = {"CoolProp": (coolprop, len(T))}
    for phases in (2, 3):
        fluid = vleflow.Fluid(list(LNG), eos="gerg-2008", max_phases=phases)
        tasks[f"max_phases {phases}"] = partial(fluid.flash, T=T, p=p, X=X), len(T)
    report("blind two-phase PT flash of the LNG", tasks)


def one_phase_properties():
    rng = np.random.default_rng(0)
    T, rho = rng.uniform(250, 400, 20000), rng.uniform(1, 300, 20000)
    fluid = vleflow.Fluid(list(LNG), eos="gerg-2008", max_phases=1)
    composition, peer = pyaga8.Composition(), pyaga8.Gerg2008()
    for name, x in LNG.items():
        setattr(composition, name.replace("-", "_"), x)
    peer.set_composition(composition)
    states = list(zip(T.tolist(), (rho / (1e3 * fluid.molar_masses @ X)).tolist(), strict=True))

    def aga8():
        for peer.temperature, peer.d in states:
            peer.calc_properties()

    def arrays():
        state = fluid.flash(T=T, rho=rho, X=X)
        return state.p, state.h, state.s, state.cp, state.c

    def scalars():
        for k in range(1000):
            fluid.flash(T=T[k], rho=rho[k], X=X)

    tasks = {"pyaga8": (aga8, len(T)), "over arrays": (arrays, len(T))}
    report("one phase at (T, rho)", tasks | {"one state a call": (scalars, 1000)})


def solver_step(cells):
    """A shock meets a droplet of liquid propane in methane, with two phases between them."""
    case = {
        "fluid": {"species": ["methane", "propane"]},
        "grid": {axis: {"from": 0, "to": 1, "cells": cells} for axis in "xy"},
        "initial": [
            {"p": 4e6, "T": 280, "Y": {"methane": 0.9, "propane": 0.1}},
            {"box": {"x": [0, 0.2]}, "p": 12e6},
            {"circle": {"center": [0.5, 0.5], "diameter": 0.25}, "Y": {"propane": 1}},
        ],
        "time": {"end": 1.3e-3},
    }

    def step(eos):
        with tempfile.TemporaryDirectory() as folder:
            summary = vleflow.run(case, folder, {"fluid.eos": eos}, quiet=True).summary
        if summary["flash_failures"]:
            raise SystemExit(f"{eos}: {summary['flash_failures']} flashes failed")
        return summary["seconds"]["stepping"] / summary["steps"]

    ratios = [step("gerg-2008") / step("peng-robinson") for _ in range(3)]
    print(f"\nA step on {cells}², GERG-2008 over Peng-Robinson: {spread(np.array(ratios))}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=128, help="0 leaves the solver out")
    options = parser.parse_args()
    vleflow.set_threads(1)
    warnings.simplefilter("ignore", vleflow.VleflowWarning)
    row("GERG-2008", "peer", "µs", "times faster", heading=True)
    two_phase_flash()
    one_phase_properties()
    if options.cells:
        solver_step(options.cells)
