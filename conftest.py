"""Keep the repository root off sys.path, where its `thermo` folder would hide the peer library."""

import sys
from pathlib import Path

ROOT = Path(__file__).parent.resolve()
sys.path[:] = [entry for entry in sys.path if Path(entry or ".").resolve() != ROOT]
