"""`vleflow.Table` against `Fluid.flash`, on the same arrays of (p, h, Y).

The states are those of a mixing layer whose pressure swings, at one moment after another. The table
is warmed on some moments, and then timed and judged on later ones, which it has not seen.
"""

import numpy as np
from support.measuring import microseconds, options, row, spread

import vleflow

# The species, the pressure, and the temperature and mass fractions of each stream.
LAYERS = {
    "N2 and n-dodecane": (["N2", "n-dodecane"], 6e6, (900, 363), [[1, 0], [0, 1]]),
    "wet N2 and n-hexane": (
        ["N2", "H2O", "n-hexane"], 20e6, (400, 311), [[0.95, 0.05, 0], [0, 0, 1]],
    ),
    "CO2 that boils": (["CO2"], 4e6, (300, 250), [[1], [1]]),
}  # fmt: skip
WARM, REPEATS = 200, 5
TOLERANCES = {"T": (0.1, False), "beta": (1e-3, False), "rho": (1e-3, True), "c": (5e-3, True)}


def measure(name: str, count: int) -> None:
    species, p, T, Y = LAYERS[name]
    fluid, x = vleflow.Fluid(species, eos="peng-robinson"), np.linspace(0, 1, count)
    table, streams = vleflow.Table(fluid), fluid.flash(p=p, T=T, Y=Y)

    def states(moment: int) -> dict[str, np.ndarray]:
        share = 0.5 + 0.5 * np.sin(2 * np.pi * (3 * x + 1.3e-3 * moment))
        shares = np.stack((1 - share, share), axis=1)
        swing = 0.1 * np.sin(2 * np.pi * (7 * x - 3.1e-3 * moment))
        return {"p": p * (1 + swing), "h": shares @ streams.h, "Y": shares @ streams.Y}

    for moment in range(WARM):
        table.flash(**states(moment))
    later = [states(WARM + moment) for moment in range(REPEATS + 1)]
    answers: dict[str, list] = {"table": [], "flash": []}

    def task(kind: str, solver: vleflow.Table | vleflow.Fluid) -> tuple:
        return lambda: answers[kind].append(solver.flash(**later[len(answers[kind])])), count

    times = microseconds({"table": task("table", table), "flash": task("flash", fluid)}, REPEATS)
    right = [
        [
            np.abs(getattr(found, key) - getattr(true, key))
            <= tolerance * (getattr(true, key) if is_relative else 1)
            for key, (tolerance, is_relative) in TOLERANCES.items()
        ]
        for found, true in zip(*answers.values(), strict=True)
    ]
    within = f"{100 * np.all(right, axis=1).mean():.2f} %"
    faster = spread(times["flash"] / times["table"])
    row(name, f"{1e3 * np.median(times['table']):.0f}", faster, within, table.statistics["records"])


def main() -> None:
    count = options(__doc__, 50_000, "states").parse_args().size
    row("layer", "ns a state", "times faster", "within tolerance", "records", heading=True)
    for name in LAYERS:
        measure(name, count)


if __name__ == "__main__":
    main()
