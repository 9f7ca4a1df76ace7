"""Blind flashes in bulk, counting failures and wrong answers. There must be none.

grids: SIZE x SIZE states over the Y8 and MY10 diagrams, by PT, VT, PH and UV (800).
droplet: SIZE random PT states of N2, H2O and n-hexane, 200 to 900 K, 0.1 to 300 MPa (10 million).
all: SIZE flashes of those species, pure and in traces too, by every specification (100 million).

Every answer must meet its specification, and a round trip must return to its state. A sample is
judged by an independent tangent-plane scan. Exits with 1 unless all is well.
"""

import sys
import time
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from common import mixtures
from support.measuring import options, row, spread
from support.tangent_plane import Judge

import vleflow

SIZES = {"grids": 800, "droplet": 10_000_000, "all": 100_000_000}
PAIRS = {
    "PH": ("p", "h"),
    "PS": ("p", "s"),
    "VT": ("T", "rho"),
    "UV": ("e", "rho"),
    "p, rho": ("p", "rho"),
}
CHUNK = 20_000
BETA_SHARE = 0.002  # of the states: where a search is needed, one costs hundreds of flashes
SHOWN = 5  # faults printed in full, for each row of the table


def differ(state: Any, known: Any, slack: Any = 1) -> np.ndarray:
    """Where a round trip ends elsewhere. A density fixes p only to a share of the bulk modulus."""
    T_differs = np.abs(state.T / known.T - 1) > 1e-7 * slack
    p_differs = np.abs(state.p - known.p) > (1e-6 * known.p + 1e-8 / known.kappa_T) * slack
    return T_differs | p_differs | (np.abs(state.rho / known.rho - 1) > 1e-6 * slack)


class Tally:
    """Flashes, and keeps count by the row of the table."""

    def __init__(self, judged: int, chunks: int) -> None:
        self.sample, self.rng = -(-judged // chunks), np.random.default_rng(1)
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)
        self.costs: dict[str, list[float]] = defaultdict(list)

    def flash(self, name: str, fluid: vleflow.Fluid, X: Any, given: Any, known: Any = None) -> Any:
        """Flash and check. `known` are the states that the values were taken from, if any."""
        if name not in self.costs:  # loads the kernels
            fluid.flash(
                **{key: at[0] for key, at in given.items()}, X=np.atleast_2d(X)[0], errors="mask"
            )
        start = time.process_time()
        state = fluid.flash(**given, X=X, errors="mask")
        self.costs[name].append(1e6 * (time.process_time() - start) / len(state.T))
        solved, wrong = state.converged, np.zeros(len(state.T), bool)
        scales = {"h": state.T * 1e3, "e": state.T * 1e3, "s": 1e3, "beta": 1}
        for key, value in given.items():
            wrong |= np.abs(getattr(state, key) - value) > 1e-8 * scales.get(key, value)
        elsewhere = np.zeros_like(wrong) if known is None else known.stable & differ(state, known)
        # Only (p, rho) may have two answers, where heating shrinks the fluid. The judge sees those.
        if set(given) != {"p", "rho"}:
            wrong |= elsewhere
        sample = self.rng.permutation(np.flatnonzero(solved))[: self.sample]
        sample = np.union1d(sample, np.flatnonzero(solved & (elsewhere | ~state.stable))[:100])
        if len(sample):
            verdict = Judge(fluid)(state[sample])
            wrong[sample] |= verdict.unbalanced | (verdict.unstable & state.stable[sample])
        counts = self.counts[name]
        for fault, where in (("failures", ~solved), ("wrong", wrong)):
            for i in np.flatnonzero(where)[: max(0, SHOWN - counts[fault])]:
                values = ", ".join(f"{key}={float(value[i])!r}" for key, value in given.items())
                mixture = np.broadcast_to(X, state.X.shape)[i].tolist()
                print(f"{name}, {fault}: {values}, X={mixture} gave {state[i]}", file=sys.stderr)
            counts[fault] += int(where.sum())
        counts.update(
            flashes=len(solved), judged=len(sample), more=int((solved & ~state.stable).sum())
        )
        return state

    def round_trips(self, name: str, state: Any, pairs: Any) -> None:
        """Flash solved states again by other specifications."""
        state = state[state.converged]
        for pair in pairs:
            given = {key: getattr(state, key) for key in PAIRS[pair]}
            self.flash(f"{name} {pair}", state.fluid, state.X, given, state)

    def report(self) -> bool:
        """Print the table. True if nothing failed and nothing was wrong."""
        keys = ("flashes", "failures", "wrong", "judged", "more")
        row("", *keys[:-1], "need a further phase", "CPU us for each, by chunk", heading=True)
        total = sum(self.counts.values(), Counter())
        for name, counts in self.counts.items():
            row(name, *(f"{counts[key]:,}" for key in keys), spread(np.array(self.costs[name])))
        row("in all", *(f"{total[key]:,}" for key in keys), "")
        return total["failures"] == total["wrong"] == 0


def grids(size: int, judged: int, seed: int) -> Tally:
    chunks = -(-size * size // CHUNK)
    tally = Tally(judged, chunks)
    for name, make in mixtures.BY_NAME.items():
        mixture = make()
        for T, p in np.array_split(np.reshape(mixture.grid(size), (2, -1)), chunks, axis=1):
            state = tally.flash(f"{name} PT", mixture.fluid, mixture.X, {"T": T, "p": p})
            tally.round_trips(name, state, ("VT", "PH", "UV"))
    return tally


def random_states(rng: np.random.Generator, count: int) -> tuple[dict[str, Any], np.ndarray]:
    """T and p, and mole fractions of which a quarter have a species absent or in a trace."""
    X = rng.dirichlet([0.7] * 3, count)
    traces = np.where(rng.random(X.shape) < 0.3, 0, 10 ** rng.uniform(-16, -2, X.shape))
    X = np.where((rng.random(X.shape) < 0.15) & (X < X.max(1, keepdims=True)), traces, X)
    given = {"T": rng.uniform(200, 900, count), "p": 1e5 * 3000 ** rng.random(count)}
    return given, X / X.sum(1, keepdims=True)


def _chunks(size: int, seed: int) -> Any:
    """A name, a fluid, a generator and a count for each chunk. The two sets of kij take turns."""
    fluids = {"no kij": mixtures.droplet(), "fitted kij": mixtures.droplet(fitted=True)}
    count = 2 * -(-size // (2 * CHUNK))
    return [
        (*list(fluids.items())[k % 2], np.random.default_rng([seed, k]), -(-size // count))
        for k in range(count)
    ]


def droplet(size: int, judged: int, seed: int) -> Tally:
    chunks = _chunks(size, seed)
    tally = Tally(judged, len(chunks) // 2)
    for name, fluid, rng, count in chunks:
        given, X = random_states(rng, count)
        tally.flash(f"{name} PT", fluid, X, given)
    return tally


def every_specification(size: int, judged: int, seed: int) -> Tally:
    """A PT flash never lands where p fixes T, so half the values lie between two states."""
    chunks = _chunks(-(-size // (2 + 2 * len(PAIRS))), seed)
    tally = Tally(judged, len(chunks) // 2)
    for name, fluid, rng, count in chunks:
        given, X = random_states(rng, count)
        one = tally.flash(f"{name} PT", fluid, X, given)
        tally.round_trips(name, one, PAIRS)
        two = tally.flash(f"{name} PT", fluid, X, {**given, "T": rng.uniform(200, 900, count)})
        share = rng.random(count)
        blend = {key: share * getattr(one, key) + (1 - share) * getattr(two, key) for key in "Tehs"}
        blend |= {"p": given["p"], "rho": 1 / (share / one.rho + (1 - share) / two.rho)}
        for pair, keys in PAIRS.items():
            tally.flash(f"{name} {pair}", fluid, X, {key: blend[key] for key in keys})
        split = one[(one.beta > 1e-9) & (one.beta < 1 - 1e-9)][: 1 + int(BETA_SHARE * count)]
        for key in ("T", "p") if len(split.T) else ():
            given = {key: getattr(split, key), "beta": split.beta}
            tally.flash(f"{name} {key}, beta", fluid, split.X, given)
    return tally


def main(arguments: Any = None) -> int:
    parser = options(__doc__, 0, "by default the part's full size")
    parser.add_argument("--part", choices=list(SIZES), default="grids")
    parser.add_argument("--judged", type=int, default=3000, help="for each row, at least")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    chosen = parser.parse_args(arguments)
    vleflow.set_threads(chosen.threads)
    part = {"grids": grids, "droplet": droplet, "all": every_specification}[chosen.part]
    met = part(chosen.size or SIZES[chosen.part], chosen.judged, chosen.seed).report()
    print(f"\nLimit: no failure and no wrong answer. {'Met' if met else 'NOT met'}.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
