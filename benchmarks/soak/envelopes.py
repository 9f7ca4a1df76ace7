"""Envelopes of SIZE random mixtures, and diagrams of a fifth as many binaries, against the flash.

On a grid of its own, every change between one phase and a vapour with a liquid must lie on a line.
The stable points of the lines must part different states, and nothing may boil beyond the
cricondenbar or the cricondentherm. A binary must split inside its regions and nowhere else, and
they must not overlap. Exits with 1 if any disagrees without saying that it is incomplete.
"""

import sys
from collections import Counter
from typing import Any

import numpy as np
from support.measuring import options, row
from support.random_mixtures import boundaries, coldest, random_mixture

import vleflow

P_RANGE = (1e5, 1e8)
GRID = (37, 29)  # in T and in p
NEAR = 0.02  # in ln p and 10 ln T, from a boundary to its line
MARGIN = 2e-3  # in mole fraction, from a region's edge


def _distances(envelope: Any, points: np.ndarray) -> np.ndarray:
    line = np.log(np.c_[envelope.T, envelope.p])
    fine = line[:-1] + np.linspace(0, 1, 12)[:, None, None] * np.diff(line, axis=0)
    offsets = (fine.reshape(-1, 1, 2) - points) * (10, 1)
    return np.nanmin(np.hypot(*offsets.T), axis=1)


def envelope_faults(fluid: vleflow.Fluid, X: np.ndarray, envelope: Any) -> list[str]:
    """What the flashes of a composition have against its envelope."""
    Tc = max(species.Tc for species in fluid.definition.species)

    def flash(points: np.ndarray) -> Any:
        return fluid.flash(T=np.exp(points[:, 0]), p=np.exp(points[:, 1]), X=X, errors="mask")

    def boils(states: Any) -> np.ndarray:
        return (states.phases > 1) & (states.beta > 0) & states.stable

    ranges = np.log([(coldest(fluid), 1.25 * Tc), P_RANGE]) + np.array([0.01, -0.01])
    points = np.stack(np.meshgrid(*map(np.linspace, *ranges.T, GRID)), -1).reshape(-1, 2)
    states, at = flash(points), np.arange(len(points)).reshape(GRID[::-1])
    pairs = np.hstack([(a[:-1].ravel(), a[1:].ravel()) for a in (at, at.T)])
    pairs = pairs[:, boils(states)[pairs].any(0) & (states.phases[pairs] == 1).any(0)]
    faults = []
    if pairs.size:
        ends = boundaries(flash, *points[pairs], 10)
        one, other = map(flash, ends)
        edge = (boils(one) & (other.phases == 1)) | (boils(other) & (one.phases == 1))
        astray = ends[0][edge][_distances(envelope, ends[0][edge]) > NEAR]
        faults += [f"no line at {np.exp(point)}" for point in astray[:1]]
    for name, key in (("cricondenbar", "p"), ("cricondentherm", "T")):
        top = getattr(envelope, name)
        if top and (getattr(states, key)[boils(states)] > getattr(top, key)).any():
            faults.append(f"it boils beyond its {name}")
    for curve in (envelope.dew, envelope.bubble):
        on_line = np.log(np.c_[curve.T, curve.p])[curve.stable & (curve.T > coldest(fluid))][1:-1:3]
        nudges = np.kron([[2e-4], [1e-6]], [[1, 0], [-1, 0], [0, 10], [0, -10]])
        around = flash((on_line[:, None] + nudges).reshape(-1, 2))
        marks = np.c_[around.phases, np.log(around.phase_rho[:, 0])].reshape(-1, len(nudges), 2)
        same = np.ptp(marks[..., 0], axis=1) + np.ptp(marks[:, 4:, 1], axis=1) < 0.02
        faults += [f"no boundary at {np.exp(point)}" for point in on_line[same][:1]]
    return faults


def diagram_faults(fluid: vleflow.Fluid, held: dict[str, float], diagram: Any) -> list[str]:
    """What random flashes of a binary have against its diagram."""
    levels = np.log(np.hstack([getattr(region, diagram.along) for region in diagram.regions]))
    rng = np.random.default_rng(0)
    level, z = np.exp(rng.uniform(levels.min(), levels.max(), 1500)), rng.beta(0.7, 0.7, 1500)
    depths = []
    for region in diagram.regions:
        at, sides = getattr(region, diagram.along), np.sort([region.x, region.y], 0)
        low, high = (np.interp(level, at, side, np.nan, np.nan) for side in sides)
        depths.append(np.nan_to_num(np.minimum(z - low, high - z), nan=-1))
    states = fluid.flash(**held, **{diagram.along: level}, X=np.c_[z, 1 - z], errors="mask")
    inside = np.abs(states.phase_X[:, :2, 0] - z[:, None]).min(1) > MARGIN
    holders = (np.array(depths) > MARGIN).sum(0)
    found = {
        "regions overlap": holders > 1,
        "one phase in a region": (holders > 0) & (states.phases == 1),
        "two phases in no region": (np.max(depths, 0) < -MARGIN) & (states.phases == 2) & inside,
    }
    return [f"{what} at {level[at][0]}, {z[at][0]}" for what, at in found.items() if at.any()]


def main(arguments: Any = None) -> int:
    parser = options(__doc__, 1000, "mixtures")
    parser.add_argument(
        "--eos", help="a model with its own parameters: a cubic's are `kij: predicted`"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the first mixture")
    chosen = parser.parse_args(arguments)
    counts: dict[str, Counter[str]] = {"envelopes": Counter(), "binary diagrams": Counter()}

    def tally(kind: str, faults: list[str], complete: bool, about: str) -> None:
        counts[kind].update(made=1, incomplete=not complete, wrong=bool(faults) and complete)
        if faults or not complete:
            print(f"{kind}, complete {complete}, {about}: {faults}", file=sys.stderr)

    for seed in range(chosen.seed, chosen.seed + chosen.size):
        rng = np.random.default_rng(seed)
        mixture = random_mixture(rng, chosen.eos)
        fluid = vleflow.Fluid(**mixture._asdict())
        X = rng.dirichlet(np.ones(len(fluid.species)))
        envelope, about = fluid.envelope(X=X, p_range=P_RANGE), f"seed {seed}, {mixture}"
        tally("envelopes", envelope_faults(fluid, X, envelope), envelope.complete, about)
        if len(X) == 2 and 5 * counts["binary diagrams"]["made"] < chosen.size:
            light, heavy = sorted(fluid.definition.species, key=lambda species: species.Tc)
            T = max(light.Tc * rng.uniform(0.8, 1.1), coldest(fluid))
            held = {"T": T} if seed % 2 else {"p": light.pc * rng.uniform(0.1, 1.2)}
            between = (1e3, 1e8) if seed % 2 else (coldest(fluid), 1.1 * heavy.Tc)
            diagram = fluid.binary_diagram(**held, between=between)
            if diagram.regions:
                faults = diagram_faults(fluid, held, diagram)
                tally("binary diagrams", faults, True, f"{about}, {held}")
    row("", "made", "say that they are incomplete", "disagree in silence", heading=True)
    for kind, count in counts.items():
        row(kind, *(f"{count[key]:,}" for key in ("made", "incomplete", "wrong")))
    return int(any(count["wrong"] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
