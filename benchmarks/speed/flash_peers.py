"""Blind flashes on one core, beside thermopack and thermo in the same run. Needs `peers`.

Exits with 1 if a flash is slower than its limit.
"""

import sys
from typing import Any

import numpy as np
import thermo
from common import mixtures
from support.measuring import microseconds, options, row, spread
from thermopack.cubic import cubic

# The share of the states on which each flash is timed. vleflow repeats the same ones.
PEER_STATES = {"PT": 1.0, "PH": 0.5, "UV": 0.15, "three phases": 0.1}
ARRAY = 5000  # states in one call of vleflow


def two_phase_cases(size: int) -> dict[str, tuple[Any, ...]]:
    """Y8 inside its envelope. thermopack has its own constants, but no kij."""
    fluid, X, T_range, p_range = mixtures.y8(max_phases=2)
    peer = cubic("C1,C2,C3,NC5,NC7,NC10", "PR")
    for i, j in zip(*np.triu_indices(len(X), 1), strict=True):
        peer.set_kij(int(i) + 1, int(j) + 1, 0.0)
    rng, z, states = np.random.default_rng(0), X.tolist(), []
    while len(states) < size:
        T, p = rng.uniform(*T_range), rng.uniform(*p_range)
        ours, theirs = fluid.flash(T=T, p=p, X=X), peer.two_phase_tpflash(T, p, z)
        if ours.phases == 2 and theirs.phase == peer.TWOPH:
            phases = ((theirs.betaL, theirs.x, peer.LIQPH), (theirs.betaV, theirs.y, peer.VAPPH))
            h, v = (
                sum(beta * molar(T, p, x, kind)[0] for beta, x, kind in phases)
                for molar in (peer.enthalpy, peer.specific_volume)
            )
            states.append((T, p, h, v))

    def case(name: str, pair: tuple[str, str], call: Any, limit: float) -> tuple[Any, ...]:
        some = states[: max(1, round(size * PEER_STATES[name]))]
        T, p = np.resize(some, (ARRAY, 4)).T[:2]
        known = fluid.flash(T=T, p=p, X=X)
        given = {key: getattr(known, key) for key in pair}
        assert np.allclose(fluid.flash(**given, X=X).beta, known.beta, 0, 1e-6)
        missed = sum(abs(call(*state).T - state[0]) > 0.01 for state in some)
        ours = (lambda: fluid.flash(**given, X=X), ARRAY)
        return ours, (lambda: [call(*state) for state in some], len(some)), limit, missed

    flashes = {
        "PT": (("T", "p"), lambda T, p, h, v: peer.two_phase_tpflash(T, p, z), 5),
        "PH": (("p", "h"), lambda T, p, h, v: peer.two_phase_phflash(p, z, h), 15),
        "UV": (("e", "rho"), lambda T, p, h, v: peer.two_phase_uvflash(z, h - p * v, v), 50),
    }
    cases = {name: case(name, *flash) for name, flash in flashes.items()}
    scalar = (lambda: [fluid.flash(T=T, p=p, X=z).beta for T, p, _, _ in states], size)
    cases["PT, one state a call"] = (scalar, cases["PT"][1], 1, 0)
    return {f"Y8 {name}, thermopack": value for name, value in cases.items()}


def three_phase_case(size: int) -> tuple[Any, ...]:
    """N2, H2O and n-hexane where they have three phases. thermo has the same constants."""
    fluid, rng = mixtures.droplet(), np.random.default_rng(0)
    T, p = rng.uniform(290, 450, 20 * size), rng.uniform(1e6, 20e6, 20 * size)
    states = fluid.flash(T=T, p=p, X=rng.dirichlet([2, 2, 2], 20 * size))
    states = states[states.phases == 3][: max(1, round(size * PEER_STATES["three phases"]))]
    species = fluid.definition.species
    keys = {"Tcs": [s.Tc for s in species], "Pcs": [s.pc for s in species]}
    keys["omegas"] = [s.omega for s in species]
    names = {"MWs": (1e3 * fluid.molar_masses).tolist(), "CASs": [s.cas for s in species]}
    constants = thermo.ChemicalConstantsPackage(**keys, **names)
    correlations = thermo.PropertyCorrelationsPackage(constants, skip_missing=True)
    liquid, gas = thermo.CEOSLiquid(thermo.PRMIX, keys), thermo.CEOSGas(thermo.PRMIX, keys)
    peer = thermo.FlashVLN(constants, correlations, liquids=[liquid, liquid], gas=gas)
    inputs = list(zip(states.T.tolist(), states.p.tolist(), states.X.tolist(), strict=True))

    def theirs() -> list[int]:
        return [peer.flash(T=T, P=p, zs=z).phase_count for T, p, z in inputs]

    many = states[np.arange(ARRAY) % len(inputs)]
    ours = (lambda: fluid.flash(T=many.T, p=many.p, X=many.X), ARRAY)
    return ours, (theirs, len(inputs)), 100, len(inputs) - theirs().count(3)


def main(arguments: Any = None) -> int:
    parser = options(__doc__, 400, "states")
    parser.add_argument("--repeats", type=int, default=7)
    chosen, met = parser.parse_args(arguments), True
    cases = two_phase_cases(chosen.size)
    cases["three-phase PT, thermo's FlashVLN"] = three_phase_case(chosen.size)
    columns = ("vleflow, us", "peer, us", "times faster", "limit", "met", "peer's wrong answers")
    row("flash and peer", *columns, heading=True)
    for name, (ours, theirs, limit, missed) in cases.items():
        times = microseconds({"ours": ours, "theirs": theirs}, chosen.repeats)
        ratio = times["theirs"] / times["ours"]
        met &= (enough := np.median(ratio) >= limit)
        verdict = "yes" if enough else "NO"
        row(
            name,
            *map(spread, (*times.values(), ratio)),
            limit,
            verdict,
            f"{missed} of {theirs[1]}",
        )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
