"""The cells of a text file or a workbook, as text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from vleflow._errors import InputError
from vleflow._input.text import fold, printable, read_text, shown, suggestion
from vleflow.cases.reading.limits import MAX_COLUMNS, MAX_FILE_BYTES

Row = tuple[int, list[str]]  # the line on which it starts, and its cells

_DELIMITERS = (",", ";", "\t", "|", " ")
# A workbook spends some ten times the bytes of a CSV file on a cell, and is zipped.
_MAX_UNZIPPED_BYTES = 10 * MAX_FILE_BYTES


class Number(str):
    """A cell that a workbook holds as a number, so that its decimal mark is in no doubt."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """One way to find rows in a file: a workbook's sheet, or text cut at a `delimiter`.

    `name` is for messages. `rows` gives those that are not empty, from the top.
    """

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    title: str = ""


@contextmanager
def sheets_of(path: Path, wanted: str | None = None) -> Iterator[list[Sheet]]:
    """A workbook's visible sheets, or the `wanted` one; or a text under each delimiter."""
    name = printable(str(path), 200)
    if not (path.is_file() and zipfile.is_zipfile(path)):
        text = read_text(path, MAX_FILE_BYTES)
        if wanted is not None:
            raise InputError(f"--sheet: {name} is text, and has no sheets")
        yield [Sheet(name, partial(_text_rows, text, each, name), each) for each in _DELIMITERS]
        return
    with ExitStack() as stack:
        values, formulas = (_workbook(path, name, stack, computed) for computed in (True, False))
        titles = [each.title for each in values.worksheets]
        if wanted is None:
            titles = [title for title in titles if values[title].sheet_state == "visible"]
        elif not (chosen := [title for title in titles if fold(title) == fold(wanted)]):
            advice = suggestion(wanted, titles, "sheets")
            raise InputError(f"--sheet: {name} has no sheet {shown(wanted)}: {advice}")
        else:
            titles = [wanted] if wanted in titles else chosen
        names = {title: f"{name}[{printable(title)}]" for title in titles}
        yield [
            Sheet(full, partial(_sheet_rows, values[title], formulas[title], full), title=title)
            for title, full in names.items()
        ]


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for given in reader:
            # A quotation mark that is never closed would swallow the rows below without a word.
            if reader.line_num > line and text.count('"') % 2:
                raise InputError(f"{name}:{line}: a quotation mark is not closed")
            if len(given) > MAX_COLUMNS:
                raise InputError(f"{name}:{line}: passes the limit of {MAX_COLUMNS:,} columns")
            if any(cells := list(map(str.strip, given))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}:{line}: is not a row of a table ({error})") from None


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """openpyxl raises whatever its parsers do, and warns of styles, which do not count here."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = printable(str(error), 100)
        raise InputError(f"{name}: is no .xlsx workbook, or is damaged ({cause})") from None


def _workbook(path: Path, name: str, stack: ExitStack, computed: bool) -> Any:
    from openpyxl import load_workbook

    file = stack.enter_context(path.open("rb"))
    with _reading(name):
        parts = zipfile.ZipFile(file).infolist()
        if not any(part.filename.endswith("workbook.xml") for part in parts):
            raise InputError(f"{name}: is no .xlsx workbook: save it as .xlsx or CSV")
        if sum(part.file_size for part in parts) > _MAX_UNZIPPED_BYTES:
            limit = f"{_MAX_UNZIPPED_BYTES / 1e6:g} MB"
            raise InputError(f"{name}: unzipped, it is larger than the limit of {limit}")
        return load_workbook(file, read_only=True, data_only=computed, keep_links=False)


def _sheet_rows(sheet: Any, formulas: Any, name: str) -> Iterator[Row]:
    from openpyxl.cell.read_only import EMPTY_CELL

    for each in (sheet, formulas):
        each.reset_dimensions()  # some programs state the size wrongly
    rows, written, line = sheet.iter_rows(), enumerate(formulas.iter_rows(values_only=True), 1), 0
    while True:
        with _reading(name):
            row, line = next(rows, None), line + 1
            if row is None:
                return
            cells = [_text(cell) for cell in row]
            # A program that writes formulas does not work them out, and they would pass as empty.
            blank = (cell for cell in row if cell.value is None and cell is not EMPTY_CELL)
            if any(cell.data_type != "str" for cell in blank):
                source = next(values for number, values in written if number == line)
                for k, cell in enumerate(row):
                    if cell.value is None and cell.data_type != "str" and source[k] is not None:
                        raise InputError(
                            f"{name}:{line}: the formula in {cell.coordinate} has no saved value:"
                            " open the workbook in a spreadsheet program, and save it"
                        )
        if any(cells[MAX_COLUMNS:]):
            raise InputError(f"{name}:{line}: passes the limit of {MAX_COLUMNS:,} columns")
        if any(cells):
            yield line, cells[:MAX_COLUMNS]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) not in (int, float):
        return " ".join(str(value).replace("\u200b", "").split())
    unit = _unit_shown(cell.number_format)
    if unit == "%":
        return Number(f"{100 * value:.15g} %")
    return Number(f"{value!r} {unit.strip(chr(34))}".rstrip())


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str:
    """What a format such as `0.0%` or `0" bar"` shows after the number, quoted if it is text."""
    first = (number_format or "").split(";")[0]
    literal = r'"([^"]*)"|\\(.)'
    if "%" in re.sub(literal, "", first):
        return "%"
    text = "".join(quoted or escaped for quoted, escaped in re.findall(literal, first)).strip()
    return f'"{text}"' if re.search(r"[^\W\d]|%", text) else ""
