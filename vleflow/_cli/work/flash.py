"""The work of `vleflow flash`: a state as text or JSON, and a table of states as CSV."""

import csv
import json
import math
import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from vleflow._cli.states.table import StateTable, read_states
from vleflow._errors import FlashError, InputError, VleflowError, VleflowWarning
from vleflow._input.text import aligned, as_csv_text
from vleflow.cases.reading.limits import MAX_FAULTS_SHOWN
from vleflow.thermo.parameters.definition import FluidDefinition

FORMAT_VERSION = 1
PROPERTIES = {
    "T": ("K", "temperature"),
    "p": ("Pa", "pressure"),
    "rho": ("kg/m^3", "density"),
    "e": ("J/kg", "internal energy"),
    "h": ("J/kg", "enthalpy"),
    "s": ("J/kg/K", "entropy"),
    "cp": ("J/kg/K", "heat capacity at constant pressure"),
    "cv": ("J/kg/K", "heat capacity at constant volume"),
    "c": ("m/s", "equilibrium sound speed"),
    "alpha_p": ("1/K", "expansivity"),
    "kappa_T": ("1/Pa", "isothermal compressibility"),
    "molar_mass": ("kg/mol", "molar mass"),
    "beta": ("", "mole fraction of vapour"),
}
# Rows in one call of the flash: enough to keep the threads busy, and a few megabytes of results.
_BATCH = 8192


def _fluid(definition: FluidDefinition) -> Any:
    from vleflow.thermo.fluid import Fluid  # only now, so that bad input never waits for numba

    return Fluid.from_definition(definition)


def one_state(
    definition: FluidDefinition, given: Mapping[str, Any], branch: str | None, as_json: bool
) -> str:
    """The flash of one state, to be printed."""
    _check_branch(branch, given)
    state = _fluid(definition).flash(**given, branch=branch)
    return _as_json(definition, state) if as_json else _as_text(definition, state)


def _check_branch(branch: str | None, given: Mapping[str, Any]) -> None:
    if branch and "beta" not in given:
        raise InputError("--branch: chooses between the answers for a beta, and none is given")


def _as_json(definition: FluidDefinition, state: Any) -> str:
    values = {name: float(getattr(state, name)) for name in PROPERTIES}
    count = int(state.phases)
    data = {
        "format_version": FORMAT_VERSION,
        "eos": definition.eos,
        "species": definition.names,
        # JSON has no infinity, which cp is in a boiling pure fluid.
        **{name: value if math.isfinite(value) else None for name, value in values.items()},
        "phases": count,
        "converged": bool(state.converged),
        "stable": bool(state.stable),
        "X": state.X.tolist(),
        "Y": state.Y.tolist(),
        "phase_fractions": state.phase_fractions.tolist(),
        "phase_rho": state.phase_rho.tolist(),
        "phase_X": state.phase_X.tolist(),
    }
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def phase_names(state: Any) -> list[str]:
    """`vapour`, `liquid 1` and so on, for the phases of one state."""
    vapour = ["vapour"] if state.beta > 0 else []
    liquids = int(state.phases) - len(vapour)
    return vapour + (["liquid"] if liquids == 1 else [f"liquid {k + 1}" for k in range(liquids)])


def _as_text(definition: FluidDefinition, state: Any) -> str:
    count = int(state.phases)
    properties = [
        [name, f"{getattr(state, name):.7g}", unit, meaning]
        for name, (unit, meaning) in PROPERTIES.items()
    ]

    def row(name: str, overall: float, by_phase: np.ndarray) -> list[str]:
        return [name, *(f"{value:.6g}" for value in (overall, *by_phase[:count]))]

    phases = [
        ["", "overall", *phase_names(state)],
        row("mole fraction", 1.0, state.phase_fractions),
        row("rho [kg/m^3]", state.rho, state.phase_rho),
        *(row(f"X {n}", state.X[i], state.phase_X[:, i]) for i, n in enumerate(definition.names)),
    ]
    heading = f"{count} phase{'s' * (count > 1)} ({definition.eos})"
    if not state.stable:
        heading += f", not stable: more would form than max_phases = {definition.max_phases} allows"
    return "\n\n".join([heading, aligned(properties), aligned(phases)])


def table_of_states(
    definition: FluidDefinition,
    path: Path,
    constants: Mapping[str, Any],
    pair: Sequence[str],
    decimal: str | None,
    branch: str | None,
    output: Path | None,
) -> None:
    """Write a row of results for each row of a table. Raises at the end if any of them failed."""
    table = read_states(path, definition, constants, pair, decimal)
    _check_branch(branch, table.pair)
    if output is not None and output.exists() and output.samefile(path):
        raise InputError(f"-o {output}: is the table of states itself; choose another file")
    for message in table.warnings:
        warnings.warn(message, VleflowWarning, stacklevel=2)
    headings = _headings(definition)
    with _opened(output) as file:
        writer = csv.writer(file, lineterminator="\n")
        labels = [f"{name} (given)" if name in headings else name for name, _ in table.labels]
        writer.writerow(["line", *map(as_csv_text, labels), *headings, "error"])
        for row, results in _results(definition, table, branch):
            cells = [as_csv_text(cells[row]) for _, cells in table.labels]
            fault = as_csv_text(table.faults.get(row, ""))
            writer.writerow([table.lines[row], *cells, *(results or [""] * len(headings)), fault])
    if table.faults:
        faults = [f"{path}:{table.lines[row]}: {why}" for row, why in sorted(table.faults.items())]
        more = ["the column `error` has the rest"] * (len(faults) > MAX_FAULTS_SHOWN)
        heading = f"{len(faults):,} of {len(table.lines):,} rows failed"
        raise VleflowError("\n".join([heading, *faults[:MAX_FAULTS_SHOWN], *more]))


def _headings(definition: FluidDefinition) -> list[str]:
    headings = [f"{name} [{unit}]" if unit else name for name, (unit, _) in PROPERTIES.items()]
    headings += ["phases", "stable", *(f"X_{name}" for name in definition.names)]
    for phase in (f"phase{k + 1}" for k in range(definition.max_phases)):
        headings += [f"{phase}_fraction", f"{phase}_rho [kg/m^3]"]
        headings += [f"{phase}_X_{name}" for name in definition.names]
    return headings


def _results(
    definition: FluidDefinition, table: StateTable, branch: str | None
) -> Iterator[tuple[int, list[Any]]]:
    """The cells for each row, or none. A row that has no solution joins the table's faults."""
    fluid = _fluid(definition) if len(table.faults) < len(table.lines) else None
    inputs = {**table.pair, table.basis: table.fractions}
    for start in range(0, len(table.lines), _BATCH):
        batch = range(start, min(start + _BATCH, len(table.lines)))
        good = [row for row in batch if row not in table.faults]
        found = {}
        if fluid is not None and good:
            given = {name: at[good] for name, at in inputs.items()}
            states = fluid.flash(**given, branch=branch, errors="mask")
            found = dict(zip(good, _cells(states, definition.max_phases), strict=True))
            for row in np.array(good)[~states.converged].tolist():
                given = {name: at[row] for name, at in inputs.items()}
                table.faults[row] = _why_not(fluid, {**given, "branch": branch})
        for row in batch:
            yield row, [] if row in table.faults else found[row]


def _cells(states: Any, max_phases: int) -> Iterator[list[Any]]:
    values = np.column_stack([getattr(states, name) for name in PROPERTIES]).tolist()
    by_phase = np.dstack([states.phase_fractions, states.phase_rho, states.phase_X])
    width = max_phases * by_phase.shape[2]
    for row, (count, stable) in enumerate(zip(states.phases.tolist(), states.stable, strict=True)):
        phases = by_phase[row, :count].ravel().tolist()
        overall = [*values[row], count, "true" if stable else "false", *states.X[row].tolist()]
        yield overall + phases + [""] * (width - len(phases))


def _why_not(fluid: Any, given: Mapping[str, Any]) -> str:
    try:
        fluid.flash(**given)
    except (FlashError, InputError) as error:
        return " ".join(str(error).split())
    return "the flash found no solution"


@contextmanager
def _opened(output: Path | None) -> Iterator[TextIO]:
    """Standard output, or a file that takes the place of `output` only once it is whole."""
    if output is None:
        yield sys.stdout
        return
    # A device or a pipe cannot be replaced.
    direct = output.exists() and not output.is_file()
    target = output if direct else output.resolve()
    draft = target if direct else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        file = draft.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"-o {output}: {error.strerror}") from None
    try:
        with file:
            yield file
        if not direct:
            draft.replace(target)
    finally:
        if not direct:
            draft.unlink(missing_ok=True)
