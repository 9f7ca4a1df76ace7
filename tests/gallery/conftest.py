"""The gallery's studies live beside the script that runs them at full size."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
