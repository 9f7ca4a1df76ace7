"""The loops that the speeds rest on are compiled to vector instructions."""

import json
import os
import subprocess
import sys

import pytest

VECTORISED = [
    "thermo.multifluid_terms.set_powers",
    "thermo.multifluid_terms.set_shapes",
    "thermo.multifluid_density._scan",
    "solver.reconstruction.fit_streams",
    "solver.reconstruction.reconstruct",
    "solver.fluxes.inviscid_fluxes",
    "solver.update.divergence",
    "solver.update.update",
]

# Code from the cache cannot be inspected, so a process with an empty one compiles it.
COUNT = """
import json, pkgutil, re, sys
from vleflow._jit import _load_routine
from vleflow.solver.sweep import prepare

def vector_operations(name):
    (code,) = _load_routine(pkgutil.resolve_name("vleflow." + name)).inspect_llvm().values()
    return len(re.findall(r"= fmul [a-z ]*<(?:vscale x )?\\d+ x double>", code))

prepare(transport=False)
print(json.dumps({name: vector_operations(name) for name in sys.argv[1:]}))
"""


@pytest.fixture(scope="module")
def vector_operations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    output = subprocess.check_output(
        [sys.executable, "-c", COUNT, *VECTORISED],
        cwd=folder,
        env=os.environ | {"VLEFLOW_CACHE": str(folder)},
    )
    return json.loads(output)


@pytest.mark.parametrize("name", VECTORISED)
def test_long_loops_work_on_vectors(vector_operations, name):
    assert vector_operations[name] > 0
