"""A user's first session with the installed wheel, through every dependency.

`make test-versions` runs it, in environments that hold nothing else.
"""

import contextlib
import io
import json
import platform
import re
import tempfile
from importlib import metadata
from pathlib import Path

import numpy as np

import vleflow
from vleflow._cli.main import main

CASE = """
fluid: {species: [N2, n-hexane]}
grid:
  x: {to: 1 m, cells: 16}
  y: {to: 50 cm, cells: 8}
initial:
  - {p: 100 bar, T: 76.85 degC, Y: {N2: 1}}
  - {box: {x: [0, 0.25]}, p: 15 MPa}
  - {circle: {center: [0.6, 0.25], diameter: 0.3}, Y: {N2: 0.3, n-hexane: 0.7}}
boundaries: {left: wall, right: wall, bottom: wall, top: wall}
time: {end: 400 us}
output: {every: 200 us}
"""


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = main(line.split(), standalone_mode=False)
    assert not status, f"vleflow {line}: status {status}"
    return output.getvalue()


def run_and_resume():
    Path("drop.yaml").write_text(CASE)
    assert "16 x 8 cells" in command("check drop.yaml")
    assert "$defs" in json.loads(command("cases --schema"))
    assert "shock_droplet" in command("cases")
    command("run drop.yaml -o run --threads 2")
    command("run drop.yaml -o run --resume --set time.end=600us")
    result = vleflow.open("run")
    unbroken = vleflow.run("drop.yaml", "unbroken", {"time.end": "600 us"}, quiet=True)
    np.testing.assert_array_equal(result["T"], unbroken["T"])
    np.testing.assert_allclose(result["T"][0], 350.0)
    mass = result["rho"].sum(axis=(1, 2))
    np.testing.assert_allclose(mass, mass[0], rtol=1e-12)
    assert result.field("phases").max() == 2
    assert result.field("u").max() > 10


def flash_and_tables():
    import pandas

    # Peng and Robinson fitted their equation to vapour pressures, and hexane boils at 341.9 K.
    Path("states.csv").write_text("T [K],p [atm]\n340,1\n344,1\n")
    command("flash n-hexane --states states.csv -o states.xlsx")
    assert pandas.read_excel("states.xlsx").filter(regex="^beta").squeeze().tolist() == [0, 1]
    state = vleflow.Fluid(["N2"]).flash(T=pandas.Series([300.0, 600.0]), p=1e5)
    np.testing.assert_allclose(
        state.to_pandas().filter(regex=r"^rho\b").squeeze(), [1.123, 0.561], 2e-3
    )
    command("export run --fields T,p -o line.csv")
    assert len(pandas.read_csv("line.csv")) == 4 * 16


def figures():
    command("plot run --fields T --movie")
    command("plot run --fields T --times 600us --mp4 --format pdf")
    made = {path.name: path.stat().st_size for path in Path("run/figures").iterdir()}
    for name in ("overview.png", "overview.pdf", "movie.gif", "movie.mp4"):
        assert made[name] > 1000
    assert Path("run/report.html").is_file()


def licences():
    texts = {file.name: file for file in metadata.files("vleflow") if "licenses" in file.parts}
    named = re.findall(r"LICENSES/([\w.-]+\.txt)", texts["NOTICE.md"].read_text("utf-8"))
    assert named
    assert {"LICENSE", *named} <= texts.keys()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for part in (licences, run_and_resume, flash_and_tables, figures):
            part()
    needed = (text for text in metadata.requires("vleflow") if "extra ==" not in text)
    names = (re.match(r"[\w.-]+", text)[0] for text in needed)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    print(f"Python {platform.python_version()}: {versions}")
