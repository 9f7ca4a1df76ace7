"""The solver's speed and memory, each beside its peer in the same run.

    python benchmarks speed.solver [PART ...] [--repeats 3]

Every figure is for a whole run of `shock_droplet` without transport, unless its row says otherwise.
Runs are separate processes, timed by the clock, so the machine should be idle.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from support.half_droplet import UPPER_HALF, grid_of
from support.measuring import row
from support.processes import audit_of, compare, run_case

from speed import floor, openfoam

BENCHMARKS = Path(__file__).parents[1]
CASE, DRY = "shock_droplet", "shock_droplet_dodecane"
TOLERANCES = {"T": 0.1, "beta": 1e-3, "c": 5e-3, "p": 5e-4, "other": 2e-2}
FACTORS = (0.1, 0.3, 1, 3, 10)
TWO_RANKS = (str(Path(sys.executable).with_name("mpiexec")), "-n", "2")
LEGS = np.linspace(0.25e-6, 2e-6, 8).tolist()  # their ends, in s


def run(*changes: str, case: str = CASE, side: int = 128, **options: Any) -> dict[str, Any]:
    """As `run_case` has it, on a square grid, without transport or snapshots."""
    plain = ("output={}", "transport=none", f"grid.x.cells={side}", f"grid.y.cells={side}")
    return run_case(case, *plain, *changes, **options)


def against_openfoam(repeats: int) -> None:
    if not openfoam.available():
        row("against rhoCentralFoam", "skipped: OpenFOAM is not installed", "", "")
        return
    for side, transport, limit in (
        (128, "none", "1/4"),
        (512, "none", "1/5"),
        (128, "chung", "1/2"),
        (512, "chung", "1/2"),
    ):
        run(f"transport={transport}", "numerics={}", side=32)  # compiles
        pairs = [
            (
                run(f"transport={transport}", "numerics={}", side=side)["ns"],
                openfoam.nanoseconds(side, transport != "none"),
            )
            for _ in range(repeats)
        ]
        compare(
            f"cell-step over rhoCentralFoam's, {side}², transport: {transport}",
            f"≤ {limit}",
            pairs,
        )


def against_floor(repeats: int) -> None:
    run("numerics={}", side=32)
    pairs = [(run("numerics={}")["ns"], floor.nanoseconds(128)) for _ in range(repeats)]
    compare("cell-step over that of a plain kernel for one ideal gas", "", pairs)


def against_itself(repeats: int) -> None:
    droplets = str(BENCHMARKS / "support/three_droplets.yaml")
    for changes, case in (
        ("fluid.eos=ideal-gas", CASE),
        ("transport=chung", CASE),
        ("transport=none", droplets),
        ("transport=none", DRY),
        ("transport=chung", DRY),
    ):
        run(changes, case=case, side=8)
    ideal, viscous, dry, many = [], [], [], []
    for _ in range(repeats):
        own, ten = run()["ns"], run(case=droplets)
        ideal.append((own, run("fluid.eos=ideal-gas")["ns"]))
        viscous.append((run("transport=chung")["ns"], own))
        dry.append((run("transport=chung", case=DRY)["ns"], run(case=DRY)["ns"]))
        many.append((ten["ns"], own))
    compare("cell-step over the same with an ideal gas", "≤ 2", ideal)
    compare("cell-step with Chung's transport over without", "≤ 1.5", viscous)
    compare("the same for a drop in a dry gas", "≤ 1.5", dry)
    compare("cell-step of ten species over three", "≤ 6", many)
    table = ten["isat"]
    row(
        "table of ten species",
        f"{table['bytes'] / 1e6:.0f} MB, {table['evicted']} evicted",
        "≤ 256 MB",
        audit_of(ten),
    )


def against_direct(repeats: int) -> None:
    run("isat.enabled=false", side=8)
    for case in (CASE, "shock_droplet_dodecane"):
        run(case=case, side=32)
        runs = [
            (run("isat.enabled=false", case=case, fields=True), run(case=case, fields=True))
            for _ in range(repeats)
        ]
        for part, limit in (("thermo", "≥ 20"), ("stepping", "≥ 3")):
            pairs = [(direct["seconds"][part], own["seconds"][part]) for direct, own in runs]
            compare(f"{case}: `{part}`, direct flash over ISAT", limit, pairs, "s")
        direct, own = runs[0]
        errors = ", ".join(f"{100 * error:.4f}" for error in _errors(own, direct))
        row(f"{case}: L1 error of T, p and rho", f"{errors} %", "≤ 0.1 %", audit_of(own))


def in_parallel(repeats: int) -> None:
    threads, ranks = [], []
    run("time.end=100 us", side=512, threads=2)  # compiles what threads need
    for _ in range(repeats):
        # The first part of the run, since the whole takes minutes.
        short = {"side": 512}
        alone = run("time.end=350 us", **short)["ns"]
        threads.append((alone, run("time.end=350 us", threads=2, **short)["ns"]))
        ranks.append((alone, run("time.end=350 us", launcher=TWO_RANKS, **short)["ns"]))
    compare("512², to 350 µs: one thread over two", "≥ 1.7", threads)
    compare("512², to 350 µs: one rank over two", "≥ 1.7", ranks)
    small = [(run()["ns"], run(threads=2)["ns"]) for _ in range(repeats)]
    compare("128²: one thread over two", "", small)


def refined_in_parallel(repeats: int) -> None:
    """The runs take turns, in legs. Two runs side by side show what the host's two cores give."""

    def seconds(cells: int, end: float, **options: Any) -> float:
        changes = UPPER_HALF | grid_of(cells, True) | {"time.end": end}
        summary = run(*(f"{k}={v}" for k, v in changes.items()), case=DRY, **options)
        return summary["seconds"]["stepping"]

    def turn(end: float, home: Path) -> list[float]:
        leg = partial(seconds, 1024, end)
        with ThreadPoolExecutor() as pool:
            both = list(pool.map(lambda name: leg(kept=home / name), ("one", "other")))
        threads, alone = leg(kept=home / "threads", threads=2), leg(kept=home / "alone")
        return [alone, threads, leg(kept=home / "ranks", launcher=TWO_RANKS), np.mean(both) / 2]

    seconds(128, LEGS[0], threads=2)  # compiles what threads need
    totals = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as home:
            *_, last = (turn(end, Path(home)) for end in LEGS)
        totals.append(last)
    kinds = (("two threads", "≥ 1.8"), ("two ranks", "≥ 1.7"), ("two runs side by side", ""))
    for k, (name, limit) in enumerate(kinds, 1):
        figure = f"the dodecane droplet, refined to 1024 x 512: speed of {name}"
        compare(figure, limit, [(each[0], each[k]) for each in totals], "s")


def memory(_: int) -> None:
    row("peak memory of the benchmark", f"{run()['memory'] / 1e6:.0f} MB", "", "")
    large = run("time.end=1 us", side=2048)
    per_cell = (large["memory"] - large["isat"]["bytes"]) / large["cells"]
    row("peak memory on 2048², besides the table", f"{per_cell:.0f} bytes a cell", "≤ 400", "")


def _errors(summary: dict[str, Any], direct: dict[str, Any]) -> list[float]:
    true = direct["fields"]
    return [
        abs(field - true[name]).sum() / true[name].sum()
        for name, field in summary["fields"].items()
    ]


def tolerances(repeats: int) -> None:
    """Draws docs/images/isat_tolerances.png. Each speed is the best of the repeats."""
    from matplotlib.figure import Figure

    direct, speeds = run("isat.enabled=false", fields=True), np.zeros(len(FACTORS))
    settings = [
        [f"isat.tolerance.{key}={factor * value}" for key, value in TOLERANCES.items()]
        for factor in FACTORS
    ]
    for _ in range(repeats):
        runs = [run(*changes, fields=True) for changes in settings]
        seconds = np.array([each["seconds"]["thermo"] for each in runs])
        speeds = np.maximum(speeds, direct["seconds"]["thermo"] / seconds)
    errors = 100 * np.array([_errors(each, direct) for each in runs])
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.semilogy(speeds, errors, "o-", label=["T", "p", "ρ"])
    for factor, speed, error in zip(FACTORS, speeds, errors.max(axis=1), strict=True):
        axes.annotate(f"× {factor:g}", (speed, error), (-8, 6), textcoords="offset points")
    axes.set(
        xlabel="speed of the closure over the direct flash's", ylabel="L1 error at the end (%)"
    )
    axes.set_title("shock_droplet, for multiples of the default tolerances", fontsize=10)
    axes.margins(0.1)
    axes.legend()
    figure.savefig(BENCHMARKS.parent / "docs/images/isat_tolerances.png", dpi=110)


PARTS = {
    "openfoam": against_openfoam,
    "floor": against_floor,
    "itself": against_itself,
    "direct": against_direct,
    "tolerances": tolerances,
    "parallel": in_parallel,
    "refined": refined_in_parallel,
    "memory": memory,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (all)")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    row("figure", "median (range)", "limit", "times", heading=True)
    for name in arguments.parts or PARTS:
        PARTS[name](arguments.repeats)


if __name__ == "__main__":
    main()
