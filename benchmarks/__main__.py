"""Runs one benchmark: python benchmarks speed.solver [ARGUMENT ...].

Started like this, Python leaves the repository's root off its path, where the folder `thermo`
would hide the peer library of that name.
"""

import os
import runpy
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent

if len(sys.argv) < 2:
    sys.exit(__doc__)
sys.path.append(str(HERE.parent / "examples"))
os.environ["PYTHONPATH"] = os.pathsep.join([str(HERE), sys.path[-1]])  # for its ranks
runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
