"""A table of states, as people and spreadsheets write it."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from vleflow._cli.states.columns import Column, read_heading, unit_below
from vleflow._cli.states.numbers import Notation
from vleflow._errors import InputError
from vleflow._input.text import printable, read_text, shown
from vleflow._input.units import split_quantity
from vleflow.cases.loading.slips import bare_number_slip
from vleflow.cases.loading.states import QUANTITIES, check_pair
from vleflow.cases.reading.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_TITLE_ROWS
from vleflow.thermo.parameters.definition import FluidDefinition

Row = tuple[int, list[str]]  # the line on which it starts, and its cells

_DELIMITERS = (",", ";", "\t", "|", " ")
_SI_NUMBER = re.compile(r"[-+]?[0-9]{1,20}(\.[0-9]{0,20})?([eE][-+]?[0-9]{1,2})?")
_EXAMPLE = "T [K], p [bar], Y_N2, Y_H2O"


@dataclass
class StateTable:
    """The rows in SI units. Those in `faults`, by their index, hold NaN.

    `labels` are the columns that are no input, as (heading, cells).
    """

    lines: list[int]
    pair: dict[str, np.ndarray]
    basis: str
    fractions: np.ndarray
    labels: list[tuple[str, list[str]]]
    faults: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass
class _Header:
    delimiter: str
    line: int
    cells: list[str]
    columns: dict[int, Column]
    faults: list[str]


def read_states(
    path: Path,
    fluid: FluidDefinition,
    constants: Mapping[str, Any],
    pair: Sequence[str] = (),
    decimal: str | None = None,
) -> StateTable:
    """Read a table. A fault of the whole table is raised; one of a row is noted.

    `constants` are state variables, or Y or X, that hold for all rows. `pair` chooses the two
    variables of the flash where the table has more. `decimal` is "." or ",".
    """
    text, name = read_text(path, MAX_FILE_BYTES), printable(str(path), 200)
    header = _find_header(text, name, fluid)
    rows = [
        (line, cells)
        for line, cells in _rows(text, header.delimiter, name)
        if line > header.line and not _is_remark(cells, header)
    ]
    if rows and _take_units(header, rows[0][1]):
        del rows[0]
    if pair:
        kept = (*pair, "Y", "X")
        header.columns = {i: each for i, each in header.columns.items() if each.name in kept}
    basis = _check_columns(header, fluid, constants)
    if header.faults:
        raise InputError("\n".join(f"{name}:{header.line}: {fault}" for fault in header.faults))
    if not rows:
        raise InputError(f"{name}: has no state below the header on line {header.line}")
    table = _read_rows(rows, header, fluid, constants, basis, decimal)
    table.warnings = [f"{name}:{header.line}: {each}" for each in _slips(table, header, rows)]
    return table


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quotation mark that is never closed would swallow the rows below without a word.
            if reader.line_num > line and text.count('"') % 2:
                raise InputError(f"{name}:{line}: a quotation mark is not closed")
            if len(cells) > MAX_COLUMNS:
                raise InputError(f"{name}:{line}: passes the limit of {MAX_COLUMNS:,} columns")
            if any(cell.strip() for cell in cells):
                yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}:{line}: is not a row of a table ({error})") from None


def _find_header(text: str, name: str, fluid: FluidDefinition) -> _Header:
    """Of the first rows, under each delimiter, the one that names the most inputs."""
    candidates, errors = [], []
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(_rows(text, delimiter, name), MAX_TITLE_ROWS + 1):
                if (header := _as_header(delimiter, line, cells, fluid)) is not None:
                    candidates.append(header)
        except InputError as error:
            errors.append(error)
    # Spaces also cut a title into words, so they count only where nothing else gives two columns.
    if any(each.delimiter != " " and len(each.columns) > 1 for each in candidates):
        candidates = [each for each in candidates if each.delimiter != " "]
    if not candidates and errors:
        raise errors[0]
    if not candidates:
        raise InputError(f"{name}: has no header that names a state, such as `{_EXAMPLE}`")
    return max(candidates, key=lambda each: (len(each.columns), len(each.cells) > 1))


def _as_header(delimiter: str, line: int, cells: list[str], fluid: Any) -> _Header | None:
    header = _Header(delimiter, line, cells, {}, [])
    if delimiter == " " and cells[0] == "#":
        del cells[0]
    for index, cell in enumerate(cells):
        try:
            if not _SI_NUMBER.fullmatch(cell) and (column := read_heading(cell, fluid)):
                header.columns[index] = column
        except InputError as error:
            header.faults.append(f"column {shown(cell)}: {error}")
    return header if header.columns or header.faults else None


def _is_remark(cells: list[str], header: _Header) -> bool:
    """A comment, a ruled line, or the header once more. A label may start with # too."""
    comment = cells[0].startswith("#") and (0 in header.columns or not any(cells[1:]))
    error_value = re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0]) and any(cells[1:])  # a sheet's #N/A
    ruled = all(re.fullmatch(r":?[-=]{3,}:?|", cell) for cell in cells)
    return (comment and not error_value) or ruled or cells == header.cells


def _take_units(header: _Header, cells: list[str]) -> bool:
    """Apply the row below the header if it holds units."""
    below = {index: cells[index] for index in header.columns if index < len(cells)}
    if any(re.match(r"[-+−]?[.,]?[0-9]", cell) and cell != "1" for cell in below.values()):
        return False
    columns, faults = {}, []
    for index, cell in below.items():
        try:
            columns[index] = unit_below(header.columns[index], cell)
        except InputError as error:
            faults.append(f"column {shown(header.cells[index])}: {error}")
    if not any(below[index] not in ("", "1") for index in columns):
        return False
    header.columns |= columns
    header.faults += faults
    return True


def _check_columns(header: _Header, fluid: FluidDefinition, constants: Mapping[str, Any]) -> str:
    """Note what the columns lack or repeat, and return the basis of the fractions."""
    seen, complete = set(), not header.faults
    for index, column in header.columns.items():
        if (column.name, column.place) in seen or column.name in constants:
            other = f"--{column.name}" if column.name in constants else "an earlier column"
            header.faults.append(f"column {shown(header.cells[index])}: {other} gives it too")
        seen.add((column.name, column.place))
    names = list(dict.fromkeys([*(each.name for each in header.columns.values()), *constants]))
    variables, bases = [n for n in names if n in QUANTITIES], [n for n in names if n in ("Y", "X")]
    try:
        if complete:
            check_pair(variables)
    except InputError as error:
        others = [shown(cell) for i, cell in enumerate(header.cells) if i not in header.columns]
        hint = f". Not understood: {', '.join(others[:10])}" if others else ""
        hint = ". Choose two, as in --pair T,p" if len(variables) > 2 else hint
        header.faults.append(f"the table {error}{hint}")
    if len(bases) > 1:
        header.faults.append("gives both Y and X: mass fractions or mole fractions are enough")
    elif not bases and len(fluid.names) > 1 and complete:
        first = fluid.names[0]
        header.faults.append(f"needs columns such as Y_{first} or X_{first}, or --Y or --X")
    return bases[0] if bases else "Y"


def _read_rows(
    rows: list[Row],
    header: _Header,
    fluid: FluidDefinition,
    constants: Mapping[str, Any],
    basis: str,
    decimal: str | None,
) -> StateTable:
    columns, count = header.columns, len(rows)
    numbers = (cells[i] for _, cells in rows for i in columns if i < len(cells))
    notation = Notation(numbers, decimal, None if header.delimiter == ";" else ".")
    names = [each.name for each in columns.values()] + list(constants)
    table = StateTable(
        lines=[line for line, _ in rows],
        pair={n: np.full(count, constants.get(n, np.nan)) for n in names if n in QUANTITIES},
        basis=basis,
        fractions=np.ones((count, len(fluid.names))) * constants.get(basis, 1.0),
        labels=[
            (heading, [cells[i] if i < len(cells) else "" for _, cells in rows])
            for i, heading in enumerate(header.cells)
            if heading and i not in columns
        ],
    )
    for row, (_, cells) in enumerate(rows):
        try:
            values, fractions = _read_row(cells, header, notation, fluid)
        except InputError as error:
            table.faults[row] = str(error)
            values, fractions = dict.fromkeys(table.pair, np.nan), np.nan
        for name, value in values.items():
            table.pair[name][row] = value
        if fractions is not None:
            table.fractions[row] = fractions
    return table


def _read_row(
    cells: list[str], header: _Header, notation: Notation, fluid: FluidDefinition
) -> tuple[dict[str, float], Any]:
    width = max(i for i, heading in enumerate(header.cells) if heading) + 1
    if any(cells[width:]):
        hint = ": decimal commas need semicolons between cells" if header.delimiter == "," else ""
        raise InputError(f"has {len(cells)} cells, and the header has {width}{hint}")
    if header.delimiter == " " and len(cells) < width:
        raise InputError(f"has {len(cells)} cells, and the header has {width}")
    values, fractions, faults = {}, {}, []
    for index, column in header.columns.items():
        try:
            value = _read_cell(cells[index] if index < len(cells) else "", column, notation)
        except InputError as error:
            faults.append(f"{printable(header.cells[index])}: {error}")
            continue
        if column.place is None:
            values[column.name] = value
        else:
            fractions[column.place] = value
    if faults:
        raise InputError("; ".join(faults))
    if not fractions:
        return values, None
    return values, fluid.fractions([fractions.get(i, 0.0) for i in range(len(fluid.names))])


@lru_cache(maxsize=4096)  # a table usually repeats its values
def _read_cell(cell: str, column: Column, notation: Notation) -> float:
    if not cell:
        if column.place is None:
            raise InputError("is empty")
        return 0.0  # if a fraction was forgotten, the sum shows it
    text = notation.standard(cell)
    if _SI_NUMBER.fullmatch(text) or not split_quantity(text)[1]:
        text = f"{text} {column.unit}".rstrip()
    return column.quantity.read(text)


def _slips(table: StateTable, header: _Header, rows: list[Row]) -> Iterator[str]:
    for index, column in header.columns.items():
        if column.name not in table.pair or column.unit or len(table.faults) == len(rows):
            continue
        row = int(np.nanargmax(table.pair[column.name]))
        value, bare = table.pair[column.name][row], rows[row][1][index][-1].isdigit()
        if bare and bare_number_slip(column.name, value):
            unit = column.quantity.unit
            yield (
                f"column {shown(header.cells[index])} has no unit, so its values are at most"
                f" {value:g} {unit}. Name the unit, as in `{column.name} [{unit}]`"
            )
