"""Runs to read and draw."""

import numpy as np
import pytest
from click.testing import CliRunner

import vleflow
from vleflow._cli.main import main
from vleflow.cases.loading.loader import load_case
from vleflow.solver.files.fields import FieldWriter, prepare_fields
from vleflow.solver.files.fields_layout import Label
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.run.identity import physics_of

# Markup, mathematics for matplotlib, a template's field and a spreadsheet's formula.
ODD_TEXT = '=1+1,"</pre><script>document.title="ran"</script> $\\frac$ $name'


@pytest.fixture(scope="session")
def odd_text():
    return ODD_TEXT


@pytest.fixture
def cli():
    """Runs the program in this process."""
    return lambda *words: CliRunner().invoke(main, list(map(str, words)))


@pytest.fixture(scope="session")
def formulas(tmp_path_factory):
    """A file whose fields are polynomials on a stretched grid, at t = 0, 1/3 and 1 ms."""
    gases = [
        {"name": n, "molar_mass": m, "gamma": 1.4}
        for n, m in (("1,3-light", 0.004), ("heavy", 0.028))
    ]
    case = load_case(
        {
            "fluid": {"eos": "ideal-gas", "species": gases},
            "grid": {
                "x": {"from": 0, "to": 2, "cells": 9, "stretch": {"fine": [0.5, 1], "ratio": 2}},
                "y": {"from": -1, "to": 1, "cells": 6},
            },
            "initial": [{"p": 1e5, "T": 300, "Y": {"heavy": 1}}],
            "time": {"end": 1e-3},
        }
    )
    grid, path = case.settings.grid, tmp_path_factory.mktemp("formulas") / "fields.h5"
    x, y = np.meshgrid(*((f[1:] + f[:-1]) / 2 for f in (grid.x.faces(), grid.y.faces())))
    one = np.ones_like(x)
    label = Label("formulas", case.yaml, physics_of(case.settings, False), False)
    with FieldWriter(path, prepare_fields(path, case.settings, label, 3), Ranks()) as writer:
        for index, time in enumerate((0, 1e-3 / 3, 1e-3)):
            fields = {"rho": 1 + x**2, "u": -3 * y, "v": x**2, "p": 1e5 * one, "e": 7 * one}
            fields |= {"T": 300 + 10 * x + 20 * y + 1e5 * time, "c": 2 * one, "beta": one}
            fields |= {"phases": 1 + (y > 0), "liquid_volume_fraction": x / 2}
            fields |= {"Y": np.array([one / 2] * 2), "unmixed": 0 * one}
            writer.write(index, time, fields.get, (slice(0, 6), slice(0, 9)))
    return vleflow.open(path)


@pytest.fixture(scope="session")
def tube(tmp_path_factory):
    """Sod's tube, with odd text wherever a case has text."""
    case = {
        "name": ODD_TEXT,
        "fluid": {
            "eos": "ideal-gas",
            "species": [{"name": "air", "molar_mass": 0.029, "gamma": 1.4}],
        },
        "grid": {"x": {"from": 0, "to": 1, "cells": 100}},
        "initial": [
            {"p": 1e4, "rho": 0.125, "Y": {"air": 1}},
            {"box": {"x": [0, 0.5]}, "p": 1e5, "rho": 1},
        ],
        "time": {"end": 6e-4},
        "output": {"every": 1e-4},
        "probes": {ODD_TEXT: {"x": 0.605}, "_a.b [c]": {"x": 0.405}},
    }
    return vleflow.run(case, tmp_path_factory.mktemp("tube"), quiet=True)


@pytest.fixture(scope="session")
def droplets(tmp_path_factory):
    """The coarse benchmark, with and without VLE."""
    coarse = {"grid.x.cells": 16, "grid.y.cells": 16, "transport": "none"}
    return [
        vleflow.run("shock_droplet", tmp_path_factory.mktemp("droplet"), coarse | more, quiet=True)
        for more in ({}, {"fluid.max_phases": 1})
    ]
