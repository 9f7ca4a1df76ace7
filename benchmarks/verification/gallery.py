"""Run the gallery at full size, check what each case must show, and draw the manual's pictures.

    python benchmarks verification.gallery [STUDY ...] [--pictures DIR] [--runs DIR] [--coarse]

The exit status is 1 if a check fails. The tests run the same studies with --coarse.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import vleflow
from verification import STUDIES
from verification.lab import Lab


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--pictures", type=Path, default=Path("runs/gallery"), metavar="DIR")
    parser.add_argument("--runs", type=Path, metavar="DIR", help="keep the runs in this folder")
    parser.add_argument("--coarse", action="store_true", help="the tests' grids and limits")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in STUDIES]:
        parser.error(f"no study is named {unknown[0]}; there are {', '.join(STUDIES)}")
    vleflow.set_threads(arguments.threads)
    warnings.filterwarnings("ignore", ".*heat capacity is extrapolated")
    failed = []
    for name in arguments.names or STUDIES:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            lab = Lab(
                Path(arguments.runs or scratch) / name, not arguments.coarse, arguments.pictures
            )
            try:
                STUDIES[name](lab)
            except vleflow.VleflowError as error:
                lab.failures.append(str(error))
        failed += [f"{name}: {failure}" for failure in lab.failures]
    print("\n" + "\n".join(f"FAILED {line}" for line in failed) if failed else "\nAll checks hold.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
