"""Blind flashes of SIZE random mixtures of 2 to 8 bundled species, with random kij.

Each mixture has about 2,000 flashes: at random, beside its species' saturation lines, closing in on
phase boundaries and three-phase lines, and walking to critical points. Some are flashed again with
only a trace of one phase, or by every other pair, and must return. An independent tangent-plane
scan judges 120, most of them at boundaries and critical points. Exits with 1 on a failure or a
wrong answer. States that are refused because the model's cv is negative there are counted apart.
"""

import sys
import time
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from support.measuring import options, row
from support.random_mixtures import boundaries, critical_points, random_mixture, random_points
from support.tangent_plane import Judge

import vleflow
from soak.flash import differ
from vleflow.thermo.flash.batch import OUTCOME
from vleflow.thermo.flash.flash import NEGATIVE_CV
from vleflow.thermo.parameters.limits import PAIRS

RANDOM, LINES, HALVINGS, WALKERS, STEPS, ROUND_TRIPS = 300, 42, 14, 16, 24, 46
JUDGED_AT_RANDOM = 20
# Where heating shrinks a fluid these pairs have several answers, so another one is judged instead.
AMBIGUOUS = (("p", "rho"), ("T", "s"))

# Two phases this close in every mole fraction and in ln rho are within a few millikelvin of their
# critical point. The gain from splitting is then at rounding: a round trip may end in one phase.
CRITICAL_GAP, CRITICAL_SLACK = 0.015, 100

# h and s fix rho only to dh / c^2, and the first bubbles make c tiny. This is a dh of 1e-12 h, over
# the usual tolerance of rho.
_H_ROUNDING = 1e-12 / 1e-6


def _is_critical(states: Any, times: float = 1) -> np.ndarray:
    X, rho = states.phase_X, states.phase_rho
    close = np.abs(X - np.roll(X, 1, 1)).max(-1) < times * CRITICAL_GAP
    return (close & (np.abs(rho - np.roll(rho, 1, 1)) < times * CRITICAL_GAP * rho)).any(-1)


class Soak:
    """The flashes of one mixture, counted by the row of the table."""

    def __init__(self, seed: int, eos: str | None, counts: dict[str, Counter[str]]) -> None:
        self.seed, self.rng, self.counts = seed, np.random.default_rng(seed), counts
        self.mixture = random_mixture(self.rng, eos)
        self.fluid = vleflow.Fluid(**self.mixture._asdict())
        self.judge = Judge(self.fluid)

    def fault(self, name: str, kind: str, where: np.ndarray, given: dict[str, Any]) -> None:
        """Count faults, and print the first so that it can be repeated."""
        self.counts[name][kind] += int(where.sum())
        for i in np.flatnonzero(where)[:1]:
            state = {key: value[i].tolist() for key, value in given.items()}
            print(f"{name}, {kind}, seed {self.seed}: {self.mixture} {state}", file=sys.stderr)

    def flash(self, name: str, **given: Any) -> Any:
        start = time.process_time()
        states = self.fluid.flash(**given, errors="mask")
        self.counts[name].update(flashes=len(states.T), us=1e6 * (time.process_time() - start))
        refused = states._rows[:, OUTCOME] == NEGATIVE_CV
        self.fault(name, "negative cv", refused, given)
        self.fault(name, "failures", ~(states.converged | refused), given)
        return states

    def at(self, name: str, points: np.ndarray) -> Any:
        return self.flash(name, T=np.exp(points[:, 0]), p=np.exp(points[:, 1]), X=points[:, 2:])

    def verify(self, name: str, states: Any) -> None:
        """A state that says that it needs a fourth phase must have three."""
        states = states[states.converged]
        verdict = self.judge(states)
        wrong = verdict.unbalanced | np.where(states.stable, verdict.unstable, states.phases < 3)
        given = {"T": states.T, "p": states.p, "X": states.X}
        self.fault(name, "wrong", wrong, {**given, "tpd": verdict.tpd, "trial": verdict.trial})
        self.counts[name].update(judged=len(wrong), more=int((~states.stable).sum()))

    def round_trips(self, known: Any) -> None:
        for pair in (pair for pair in PAIRS[1:] if "beta" not in pair):
            name, given = ", ".join(pair), {key: getattr(known, key) for key in (*pair, "X")}
            states = self.flash(name, **given)
            slack = np.where(_is_critical(states) | _is_critical(known), CRITICAL_SLACK, 1)
            if pair == ("h", "s"):
                slack = slack + _H_ROUNDING * np.abs(known.h) / np.fmin(states.c, known.c) ** 2
            elsewhere = states.converged & (differ(states, known, slack) | ~states.stable)
            if pair in AMBIGUOUS and elsewhere.any():
                self.verify(name, states[elsewhere])
                elsewhere &= ~np.isclose(getattr(states, pair[1]), given[pair[1]], 1e-8, 1e-6)
            self.fault(name, "wrong", elsewhere, {**given, "T": known.T, "p": known.p})

    def faces(self, known: Any) -> None:
        """With very little of one of their phases, states must still have them all."""
        known = known[known.stable & (known.phases > 1) & ~_is_critical(known, 5)]
        weights = (known.phase_fractions > 0) * (0.1 + self.rng.random((len(known.T), 3)))
        weights[np.arange(len(weights)), self.rng.integers(known.phases)] = 1e-3
        X = np.einsum("sk,ski->si", weights / weights.sum(1, keepdims=True), known.phase_X)
        name, given = "T, p with a trace of one phase", {"T": known.T, "p": known.p, "X": X}
        states = self.flash(name, **given)
        self.fault(name, "wrong", states.converged & (states.phases != known.phases), given)

    def run(self) -> None:
        rng, points = self.rng, random_points(self.rng, self.fluid, RANDOM)
        states = self.at("T, p at random", points)
        self.verify("T, p at random", states[:JUDGED_AT_RANDOM])
        self.faces(states)
        # From the states with most phases: along T, along p, or to another composition.
        most = np.argsort(-states.phases * states.stable - 1.5 * rng.random(RANDOM))
        one = points[most[:LINES]]
        other, along = one.copy(), np.arange(LINES) % 3
        other[along == 0, 0] += 0.3 * rng.random(LINES)[along == 0]
        other[along == 1, 1] += np.clip(rng.normal(0, 1, LINES), -2, 2)[along == 1]
        other[along == 2, 2:] = rng.dirichlet(np.full(len(self.fluid.species), 0.3), LINES)[
            along == 2
        ]
        sides = boundaries(lambda at: self.at("T, p at boundaries", at), one, other, HALVINGS)
        self.verify("T, p at boundaries", self.at("T, p at boundaries", np.vstack(sides)))
        name, walkers = "T, p at critical points", points[most[LINES : LINES + WALKERS]]
        critical = critical_points(lambda at: self.at(name, at), walkers, STEPS)
        beside = critical + rng.normal(0, 1, critical.shape) * (np.arange(len(points.T)) < 2) * 1e-3
        self.verify(name, self.at(name, beside))
        again = rng.permutation(np.vstack([points[:LINES], sides[0], critical, beside]))
        known = self.at("T, p at random", again[:ROUND_TRIPS])
        self.round_trips(known[known.stable])


def main(arguments: Any = None) -> int:
    parser = options(__doc__, 5000, "mixtures")
    parser.add_argument(
        "--eos", help="a model with its own parameters: a cubic's are `kij: predicted`"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the first mixture")
    chosen = parser.parse_args(arguments)
    vleflow.set_threads(1)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in range(chosen.seed, chosen.seed + chosen.size):
        Soak(seed, chosen.eos, counts).run()
    keys, total = (
        ("flashes", "failures", "negative cv", "wrong", "judged", "more"),
        sum(counts.values(), Counter()),
    )
    row("", *keys[:-1], "of these, need a fourth phase", "CPU us for each", heading=True)
    for name, count in (*counts.items(), (f"{chosen.size:,} mixtures", total)):
        row(name, *(f"{count[key]:,}" for key in keys), round(count["us"] / count["flashes"]))
    return int(total["failures"] + total["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
