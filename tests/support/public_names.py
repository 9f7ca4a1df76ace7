"""Every name that a user's program may rely on, found by using the installed vleflow.

Run as a script, it prints them. That is how a release's list in tests/data is made.
"""

import csv
import inspect
import io
import json
import tempfile
import warnings
from pathlib import Path

import click
import h5py
from click.testing import CliRunner

import vleflow
from vleflow.__main__ import main

CASE = {
    "fluid": {"species": ["N2", "n-hexane"]},
    "grid": {"x": {"from": 0, "to": 1, "cells": 8}, "y": {"from": 0, "to": 1, "cells": 4}},
    "initial": [
        {"p": "10 MPa", "T": 350, "Y": {"N2": 1}},
        {"box": {"x": [0, 0.5]}, "p": "15 MPa"},
    ],
    "time": {"end": "100 us"},
    "probes": {"front": {"x": 0.6, "y": 0.1}},
}


def arguments(name, function):
    """An argument that can be given by position also keeps its place."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"argument {name}({parameter.name})"
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"position {name}({place}: {parameter.name})"
        if parameter.default is not parameter.empty:
            yield f"optional {name}({parameter.name})"


def attributes(name, instance):
    inherited = set(dir(tuple)) if isinstance(instance, tuple) else set()
    for attribute in set(dir(instance)) - inherited:
        if not attribute.startswith("_"):
            yield f"attribute {name}.{attribute}"
            if inspect.isfunction(inspect.getattr_static(instance, attribute)):
                yield from arguments(f"{name}.{attribute}", getattr(instance, attribute))
    for place, field in enumerate(getattr(instance, "_fields", ())):
        yield f"position {name}[{place}: {field}]"


def python_names(result):
    for name in vleflow.__all__:
        yield f"name vleflow.{name}"
        value = getattr(vleflow, name)
        if isinstance(value, type) and issubclass(value, BaseException):
            yield from (f"base {name}: {base.__name__}" for base in value.__mro__[1:])
        elif callable(value):
            yield from arguments(name, value)
    fluid = vleflow.Fluid(["CH4", "ethane"])
    envelope, diagram = fluid.envelope(X=[0.5, 0.5]), fluid.binary_diagram(T=250.0)
    instances = {
        "Fluid": fluid,
        "State": fluid.flash(T=250.0, p=3e6, X=[0.5, 0.5]),
        "Fluid.phase()": fluid.phase(T=300.0, p=1e5, n=[1, 1]),
        "Envelope": envelope,
        "Envelope.dew": envelope.dew,
        "Envelope.cricondenbar": envelope.cricondenbar,
        "BinaryDiagram": diagram,
        "BinaryDiagram.regions[]": diagram.regions[0],
        "Result": result,
    }
    for name, instance in instances.items():
        yield from attributes(name, instance)
    yield from (f"field {name}" for name in result.names)
    yield from (f"total {name}" for name in result.totals)
    yield from (f"probe {name}" for name in result.probes["front"])


def command_names():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"command {name}"
        for parameter in main.get_command(context, name).params:
            for spelling in (*parameter.opts, *parameter.secondary_opts):
                yield f"option {name} {spelling}"
            for choice in getattr(parameter.type, "choices", ()):
                yield f"choice {name} {parameter.opts[-1]} {choice}"


def case_names(schema, node, path):
    if "$ref" in node:
        yield from case_names(schema, schema["$defs"][node["$ref"].rpartition("/")[2]], path)
    for choice in node.get("enum", [node["const"]] if "const" in node else ()):
        yield f"choice case{path}: {choice}"
    for key, child in node.get("properties", {}).items():
        yield f"key case{path}.{key}"
        if key not in node.get("required", ()):
            yield f"optional case{path}.{key}"
        yield from case_names(schema, child, f"{path}.{key}")
    for child in (*node.get("anyOf", ()), *node.get("oneOf", ())):
        yield from case_names(schema, child, path)
    for child in (node.get("items"), node.get("additionalProperties")):
        if isinstance(child, dict):
            yield from case_names(schema, child, f"{path}[]")


def printed(*words):
    answer = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert answer.exit_code == 0, answer.output
    return answer.stdout


def keys(name, value):
    for child in value if isinstance(value, list) else ():
        yield from keys(f"{name}[]", child)
    for key, child in value.items() if isinstance(value, dict) else ():
        yield f"key {name}.{key}"
        yield from keys(f"{name}.{key}", child)


def columns(name, text):
    return (f"column {name}: {heading}" for heading in next(csv.reader(io.StringIO(text))))


def output_names(result, folder):
    run, case = result.folder, folder / "case.yaml"
    case.write_text(json.dumps(CASE))
    (folder / "states.csv").write_text("T,p,Y_N2\n300,1e5,1\n")
    yield from (f"file {path.name}" for path in run.iterdir() if not path.name.startswith("."))
    yield from keys("summary.json", result.summary)
    yield from columns("history.csv", (run / "history.csv").read_text())
    with h5py.File(run / "fields.h5") as file:
        yield from (f"dataset fields.h5/{name}" for name in file)
        yield from (f"attribute fields.h5@{name}" for name in file.attrs)
    one_state = ("flash", "N2,H2O", "--T", "300", "--p", "1e5", "--Y", "N2=1", "--json")
    yield from keys("flash --json", json.loads(printed(*one_state)))
    yield from keys("riemann --json", json.loads(printed("riemann", "sod", "--json")))
    tables = {
        "flash": ("flash", "N2,H2O", "--states", folder / "states.csv"),
        "export --line": ("export", run, "--line", "y=0.1"),
        "export --probes": ("export", run, "--probes"),
        "export --totals": ("export", run, "--totals"),
        "riemann": ("riemann", "sod"),
        "envelope": ("envelope", "CH4,ethane", "--X", "0.5,0.5"),
    }
    for name, words in tables.items():
        printed(*words, "-o", folder / "table.csv")
        yield from columns(name, (folder / "table.csv").read_text())
        (folder / "table.csv").unlink()
    yield from (f"bundled case {line.split()[0]}" for line in printed("cases").splitlines())


def public_names():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        result = vleflow.run(CASE, Path(folder) / "run", quiet=True)
        schema = json.loads(printed("cases", "--schema"))
        return {
            *python_names(result),
            *command_names(),
            *case_names(schema, schema, ""),
            *output_names(result, Path(folder)),
        }


if __name__ == "__main__":
    print(*sorted(public_names()), sep="\n")
