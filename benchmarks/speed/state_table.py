"""`vleflow flash --states` on a long table, beside pandas and `Fluid.flash` doing the same.

Each is a process of its own, timed whole in CPU seconds, in turns.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROWS, TURNS = 200_000, 2
SPECIES = ["N2", "H2O", "n-hexane"]
READ_AND_FLASH = f"""
import pandas, vleflow
table = pandas.read_csv("states.csv")
fluid = vleflow.Fluid({SPECIES}, "peng-robinson")
T, p = table["T [degC]"] + 273.15, table["p [bar]"] * 1e5
state = fluid.flash(T=T, p=p, Y=table.filter(like="Y_"))
"""
COMMANDS = {
    "vleflow flash --states": [
        "-m",
        "vleflow",
        "flash",
        ",".join(SPECIES),
        "--set",
        "fluid.eos=peng-robinson",
        "--states",
        "states.csv",
        "-o",
        "out.csv",
    ],
    "pandas reads, Fluid.flash": ["-c", READ_AND_FLASH],
    "and pandas writes": ["-c", READ_AND_FLASH + "state.to_pandas().to_csv('pandas.csv')"],
}


def seconds(words: list[str], folder: str) -> float:
    before = os.times()
    subprocess.run([sys.executable, *words], cwd=folder, check=True, stderr=subprocess.DEVNULL)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def main() -> None:
    random = np.random.default_rng(0)
    states = [random.uniform(20, 250, ROWS), random.uniform(1, 200, ROWS)]
    table = np.column_stack([*states, random.dirichlet([4, 1, 2], ROWS)])
    header = ",".join(["T [degC]", "p [bar]", *(f"Y_{name}" for name in SPECIES)])
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "states.csv", table, "%.8g", ",", header=header, comments="")
        turns = [[seconds(words, folder) for words in COMMANDS.values()] for _ in range(TURNS)]
    best = np.min(turns, axis=0)
    for name, time in zip(COMMANDS, best, strict=True):
        print(f"{name:28} {time:6.2f} s; the command takes {best[0] / time:.2f} times that")


if __name__ == "__main__":
    main()
