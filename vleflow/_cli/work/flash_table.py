"""Flashes each row of a table for `vleflow flash --states`, and writes the results."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from vleflow._cli.states.rows import StateTable
from vleflow._cli.work.flash import check_branch, fluid_of
from vleflow._errors import FlashError, InputError, VleflowError, VleflowWarning
from vleflow._stopping import stopping_as_for_ctrl_c
from vleflow.cases.reading.limits import MAX_FAULTS_SHOWN
from vleflow.postprocess.tables import table_format, write_table
from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.parameters.properties import PROPERTIES
from vleflow.thermo.state_table import phase_columns

# Rows in one call of the flash: enough to keep the threads busy, and a few megabytes of results.
_BATCH = 8192


def check_output(output: Path | None, states: Path) -> None:
    """Refuse a file that cannot be written, before the table is read."""
    if output is not None:
        if output.exists() and states.exists() and output.samefile(states):
            raise InputError(f"-o {output}: is the table of states itself; choose another file")
        table_format(output)


def flash_table(
    definition: FluidDefinition, table: StateTable, branch: str | None, output: Path | None
) -> None:
    """Flash the rows and write the results, then raise an error if any row failed."""
    check_branch(branch, table.pair)
    for message in table.warnings:
        warnings.warn(message, VleflowWarning, stacklevel=2)
    with stopping_as_for_ctrl_c():
        write_table(output, _rows(definition, table, branch))
    if table.faults:
        found = sorted(table.faults.items())
        faults = [f"{table.name}:{table.lines[row]}: {why}" for row, why in found]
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


def _rows(
    definition: FluidDefinition, table: StateTable, branch: str | None
) -> Iterator[list[Any]]:
    headings, count = _headings(definition), len(table.lines)
    labels = [f"{name} (given)" if name in headings else name for name, _ in table.labels]
    yield ["line", *labels, *headings, "error"]
    fluid = fluid_of(definition) if len(table.faults) < count else None
    with tqdm(total=count, unit=" states", disable=count <= _BATCH, mininterval=0.5) as progress:
        for start in range(0, count, _BATCH):
            batch = range(start, min(start + _BATCH, count))
            cells = np.full((len(batch), len(labels) + len(headings) + 2), None)
            if good := [row - start for row in batch if row not in table.faults]:
                results = _results(fluid, table, start + np.array(good), branch)
                cells[good, 1 + len(labels) : -1] = results
            cells[:, 0] = table.lines[start : batch.stop]
            for place, (_, texts) in enumerate(table.labels, 1):
                cells[:, place] = np.array(texts[start : batch.stop], object)
            cells[:, -1] = [table.faults.get(row) for row in batch]
            yield from cells.tolist()
            progress.update(len(batch))


def _results(fluid: Any, table: StateTable, rows: np.ndarray, branch: str | None) -> np.ndarray:
    """Return these rows' result cells. A row with no solution is empty, and noted as a fault."""
    inputs = {**table.pair, table.basis: table.fractions}
    states = fluid.flash(**{k: at[rows] for k, at in inputs.items()}, branch=branch, errors="mask")
    overall = [*(getattr(states, name) for name in (*PROPERTIES, "phases", "stable")), *states.X.T]
    by_phase = [
        np.where(np.isnan(each), np.array(None), each) for each in phase_columns(states).values()
    ]
    cells = np.column_stack([*(column.astype(object) for column in overall), *by_phase])
    cells[~states.converged] = None
    for row in rows[~states.converged].tolist():
        given = {name: at[row] for name, at in inputs.items()}
        table.faults[row] = _why_not(fluid, {**given, "branch": branch})
    return cells


def _why_not(fluid: Any, given: Mapping[str, Any]) -> str:
    try:
        fluid.flash(**given)
    except (FlashError, InputError) as error:
        return " ".join(str(error).split())
    return "the flash found no solution"
