"""Holds a table of states: its header, its units and its numbers."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from vleflow._cli.states import stated_units
from vleflow._cli.states.columns import Column
from vleflow._cli.states.numbers import PLAIN_NUMBER, Notation, read_column, shapes_of
from vleflow._cli.states.sheets import Sheet, sheets_of
from vleflow._errors import InputError
from vleflow._input.text import printable, shown
from vleflow.cases.reading.limits import MAX_TITLE_ROWS

# The column under a heading, or None for one that is no input.
Meaning = Callable[[str], Column | None]


@dataclass
class Table:
    """A table: the `headings` on one `line`, the input `columns` by index, and the rows below.

    `refused` says what is wrong with a column. `units` are those that a row gives the columns that
    are no input. `decimal` is the mark that the user stated.
    """

    sheet: Sheet
    line: int
    headings: list[str]
    meaning: Meaning
    columns: dict[int, Column] = field(default_factory=dict)
    refused: dict[int, str] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    unit_columns: set[int] = field(default_factory=set)
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    decimal: str | None = None

    @property
    def name(self) -> str:
        """The file, and the sheet of a workbook, for messages."""
        return self.sheet.name

    def cells(self, index: int) -> list[str]:
        """Return a column's cells as text."""
        return [row[index] if index < len(row) else "" for row in self.rows]

    @contextmanager
    def column_at(self, index: int) -> Iterator[None]:
        """Note an InputError as this column's fault."""
        try:
            yield
        except InputError as error:
            self.refused[index] = str(error)

    def read_heading(self, index: int, heading: str) -> None:
        """Give a column the meaning of this heading."""
        self.refused.pop(index, None)
        with self.column_at(index):
            if not PLAIN_NUMBER.fullmatch(heading) and (column := self.meaning(heading)):
                self.columns[index] = column

    def refuse(self, causes: Iterable[str] = ()) -> None:
        """Raise an InputError for the header's faults and `causes`, or if there is no row."""
        own = [
            f"column {shown(self.headings[i])}: {why}" for i, why in sorted(self.refused.items())
        ]
        if faults := [*own, *causes]:
            raise InputError("\n".join(f"{self.name}:{self.line}: {fault}" for fault in faults))
        if not self.rows:
            raise InputError(f"{self.name}: has no state below the header on line {self.line}")

    def numbers(self, needed: Sequence[int] = ()) -> tuple[dict[int, np.ndarray], dict[int, str]]:
        """Return each column in SI units, with NaN for empty or bad cells, and the rows' faults.

        An empty cell is a fault in the columns that are `needed`.
        """
        cells = {index: self.cells(index) for index in self.columns}
        shapes = {index: shapes_of(column) for index, column in cells.items()}
        usual = None if self.sheet.delimiter in (";", "") else "."
        notation = Notation(set(chain(*shapes.values())), self.decimal, usual)
        values, faults = {}, dict[int, list[str]]()
        for index, column in self.columns.items():
            values[index], bad = read_column(cells[index], shapes[index], column, notation)
            for row in np.flatnonzero(np.isnan(values[index])).tolist():
                if cause := bad.get(row, "is empty" if index in needed else ""):
                    faults.setdefault(row, []).append(f"{printable(self.headings[index])}: {cause}")
        return values, {row: "; ".join(causes) for row, causes in faults.items()} | self._ragged()

    def _ragged(self) -> dict[int, str]:
        """Return a fault for each row whose cells do not line up with the headings."""
        delimiter = self.sheet.delimiter
        if not delimiter:  # a note beside a workbook's table moves no cell
            return {}
        width = max(i for i, heading in enumerate(self.headings) if heading) + 1
        hint = ": decimal commas need semicolons between cells" if delimiter == "," else ""
        return {
            row: f"has {len(cells)} cells, and the header has {width}{hint}"
            for row, cells in enumerate(self.rows)
            if len(cells) != width and (any(cells[width:]) or delimiter == " ")
        }


def read_table(
    path: Path, meaning: Meaning, example: str, sheet: str | None = None, decimal: str | None = None
) -> Table:
    """Read the table in a text file or workbook. `example` is a header to show if none is found."""
    with sheets_of(path, sheet) as sheets:
        table = _find_header(sheets, meaning)
        if table is None:
            name = printable(str(path), 200)
            raise InputError(f"{name}: has no header that names a state, such as `{example}`")
        above, remarks = [], []
        for line, cells in table.sheet.rows():
            if line < table.line:
                above.append(cells)
            elif line > table.line and _is_remark(cells, table):
                remarks.append(cells)
            elif line > table.line:
                table.lines.append(line)
                table.rows.append(cells)
    aligned = above and (table.sheet.delimiter != " " or len(above[-1]) == len(table.headings))
    if aligned and stated_units.take_row(table, above[-1]):
        del above[-1]
    if table.rows and stated_units.take_row(table, table.rows[0]):
        del table.lines[0], table.rows[0]
    table.headings += [""] * (max(map(len, table.rows), default=0) - len(table.headings))
    stated_units.take_columns(table)
    stated_units.refuse_remarks(table, map(" ".join, above + remarks[:MAX_TITLE_ROWS]))
    table.decimal = decimal
    return table


def _find_header(sheets: list[Sheet], meaning: Meaning) -> Table | None:
    """Find the header: the row near the top of any sheet that names the most inputs."""
    candidates, errors = [], []
    for sheet in sheets:
        try:
            for line, cells in islice(sheet.rows(), MAX_TITLE_ROWS + 1):
                if (table := _as_header(sheet, line, cells, meaning)) is not None:
                    candidates.append(table)
        except InputError as error:
            errors.append(error)
    # Spaces also cut a title into words, so they count only where nothing else gives two columns.
    if any(each.sheet.delimiter != " " and len(each.columns) > 1 for each in candidates):
        candidates = [each for each in candidates if each.sheet.delimiter != " "]
    if not candidates and errors:
        raise errors[0]
    if not candidates:
        return None
    best = max(
        candidates,
        key=lambda each: (
            len(set(each.columns.values())),
            len(each.headings) > 1,
            len(each.refused),
        ),
    )
    rivals = (each for each in candidates if len(each.columns) >= min(max(len(best.columns), 1), 2))
    if len(titles := list(dict.fromkeys(each.sheet.title for each in rivals))) > 1:
        raise InputError(
            f"{best.name.removesuffix(f'[{printable(best.sheet.title)}]')}: the sheets"
            f" {', '.join(map(shown, titles))} each hold a table: choose one with --sheet"
        )
    return best


def _as_header(sheet: Sheet, line: int, cells: list[str], meaning: Meaning) -> Table | None:
    table = Table(sheet, line, cells, meaning)
    if sheet.delimiter == " " and cells[0] == "#":
        del cells[0]
    for index, cell in enumerate(cells):
        table.read_heading(index, cell)
    return table if table.columns or table.refused else None


def _is_remark(cells: list[str], table: Table) -> bool:
    """Return whether a row is a comment, a rule or the header again. Labels may start with #."""
    if cells[0][:1] not in "#:-=":
        return cells == table.headings
    comment = cells[0].startswith("#") and (0 in table.columns or set(cells) <= {"", cells[0]})
    error_value = re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0]) and any(cells[1:])  # a sheet's #N/A
    ruled = all(re.fullmatch(r":?[-=]{3,}:?|", cell) for cell in cells)
    return (comment and not error_value) or ruled or cells == table.headings
