"""Turns lines, probes, totals and droplets into the rows of a table, in SI units.

Every column's name starts with a word of ours, so no spreadsheet takes a user's text for a formula.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from vleflow._errors import InputError
from vleflow.postprocess.droplet import MEASURES
from vleflow.postprocess.history import RECORD_UNITS
from vleflow.postprocess.result import Result
from vleflow.solver.files.folder import XDMF
from vleflow.solver.files.history import UNITS
from vleflow.solver.files.lock import locked
from vleflow.solver.files.ownership import check_run_file
from vleflow.solver.files.xdmf import XdmfWriter
from vleflow.solver.problem.parts import Array

Rows = Iterator[Sequence[Any]]


def line_rows(
    result: Result, names: Sequence[str], indices: Sequence[int], cut: Mapping[str, Any]
) -> Rows:
    """Yield a header, then a row for each time and each cell along the line."""
    along, position = result.cut(**cut)
    yield ["time [s]", "x [m]", "y [m]", *(f"{name} [{result.units(name)}]" for name in names)]
    for index in indices:
        columns = [result.line(name, index=index, **cut).tolist() for name in names]
        centres = result.x if along == "x" else result.y
        for centre, *values in zip(centres.tolist(), *columns, strict=True):
            point = (centre, position) if along == "x" else (position, centre)
            yield [float(result.times[index]), *point, *values]


def probe_rows(result: Result, names: Sequence[str] | None) -> Rows:
    """Return a header and the history's rows, with the quantities `names` of every probe."""
    if not result.probes:
        raise InputError(f"{result.folder}: the run has no probes")
    recorded = list(next(iter(result.probes.values())))
    if missing := [name for name in names or () if name not in recorded]:
        raise InputError(f"probes record {', '.join(recorded)}, and not {', '.join(missing)}")
    columns = {
        f"probe.{probe}.{name} [{UNITS[name]}]": series[name]
        for probe, series in result.probes.items()
        for name in names or recorded
    }
    return _history_rows(result, columns)


def total_rows(result: Result) -> Rows:
    """Return a header and the history's rows, with the domain's totals."""
    if not result.totals:
        raise InputError(f"{result.folder}: the run has no history")
    columns = {
        f"total.{name} [{UNITS.get(name, UNITS['mass'])}]": series
        for name, series in result.totals.items()
    }
    return _history_rows(result, columns)


def boundary_rows(result: Result) -> Rows:
    """Return a header and the history's rows, with the mass flow through each open boundary."""
    if not result.boundaries:
        raise InputError(f"{result.folder}: the run has recorded no open side")
    columns = {
        f"boundary.{side}.mass_flow [kg/s]": series["mass_flow"]
        for side, series in result.boundaries.items()
    }
    return _history_rows(result, columns)


def solid_rows(result: Result) -> Rows:
    """Return a header and the history's rows, with each body's force and heat flow."""
    if not result.solids:
        raise InputError(f"{result.folder}: the run has recorded no solids")
    columns = {
        f"solid.{number}.{name} [{RECORD_UNITS[name]}]": series
        for number, loads in enumerate(result.solids)
        for name, series in loads.items()
    }
    return _history_rows(result, columns)


def droplet_rows(result: Result, species: Sequence[str] | None) -> Rows:
    """Return a header and a row of the droplet's measures for each snapshot."""
    found = result.droplet(species)
    return iter(
        [[f"{name} [{MEASURES[name][0]}]" for name in found], *zip(*found.values(), strict=True)]
    )


def _history_rows(result: Result, columns: Mapping[str, Array]) -> Rows:
    yield ["time [s]", *columns]
    for row in zip(result.step_times, *columns.values(), strict=True):
        yield list(map(float, row))


def write_xdmf(result: Result) -> Path:
    """Rewrite a run's XDMF file for ParaView, unless the run is still adding to it."""
    with locked(result.folder):
        check_run_file(result.path.with_name(XDMF))
        return XdmfWriter(result.path).path
