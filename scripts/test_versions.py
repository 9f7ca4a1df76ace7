"""Install the wheel at both ends of the versions that it declares, and run it end to end.

Only published wheels are installed, so nothing needs a compiler. The two run side by side.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# The first and the last Python among the classifiers.
PYTHONS = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
ENDS = {"lowest": PYTHONS[0], "newest": PYTHONS[-1]}


class Failure(Exception):
    """A step failed. The message says which, with its output."""


def run(*command: str | Path, **options: object) -> str:
    answer = subprocess.run(command, capture_output=True, text=True, **options)
    if answer.returncode:
        raise Failure(f"{' '.join(map(str, command))}\n{answer.stdout}{answer.stderr}")
    return answer.stdout


def interpreter(version: str, folder: Path) -> Path:
    """That version of Python, from the PATH or else from conda-forge."""
    found = shutil.which(f"python{version}")
    # A version manager's stand-in may have no Python behind it.
    if (
        found
        and not subprocess.run([found, "-c", "import ensurepip"], capture_output=True).returncode
    ):
        return Path(found)
    conda = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
    if conda is None:
        raise Failure(f"needs python{version} on the PATH, or micromamba, mamba or conda to get it")
    channel = ("--override-channels", "--channel", "conda-forge")
    run(conda, "create", "--yes", "--prefix", folder, *channel, f"python={version}")
    return folder / "bin" / "python"


def lowest_versions() -> list[str]:
    """Each dependency at exactly its lower bound."""
    bounds = {text: re.match(r"([\w.-]+)>=([\d.]+)", text) for text in PROJECT["dependencies"]}
    if unbounded := [text for text, bound in bounds.items() if bound is None]:
        raise Failure(f"pyproject.toml gives no lower bound for {', '.join(unbounded)}")
    return [f"{bound[1]}=={bound[2]}" for bound in bounds.values() if bound]


def build_wheel(python: Path, folder: Path) -> Path:
    """Build from a copy, since setuptools would pack what an earlier build left in the clone."""
    left_out = shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "build", "runs", "site")
    source = shutil.copytree(ROOT, folder / "source", symlinks=True, ignore=left_out)
    run(python, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, source)
    return next(folder.glob("vleflow-*.whl"))


def passes(end: str) -> bool:
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix=f"vleflow-{end}-") as name:
        folder = Path(name)
        python = folder / "venv" / "bin" / "python"
        try:
            run(interpreter(ENDS[end], folder / "python"), "-m", "venv", folder / "venv")
            wanted = [build_wheel(python, folder), *(lowest_versions() if end == "lowest" else ())]
            run(python, "-m", "pip", "install", "--only-binary=:all:", "--no-compile", *wanted)
            environment = os.environ | {"VLEFLOW_CACHE": str(folder / "cache")}
            said = run(python, "-I", ROOT / "tests/package/end_to_end.py", env=environment)
        except Failure as failure:
            print(f"{end}: FAILED: {failure}", flush=True)
            return False
    print(f"{end}: passed in {time.monotonic() - started:.0f} s on {said.strip()}", flush=True)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=ENDS, help="one end, and not both")
    only = parser.parse_args().only
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(passes, [only] if only else ENDS))
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
