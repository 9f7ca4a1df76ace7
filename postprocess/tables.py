"""Writes a table in the format that its file's name asks for."""

import csv
import io
import math
import os
import re
import sys
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from pydantic_core import to_json

from vleflow._errors import InputError
from vleflow._input.text import as_csv_text
from vleflow.solver.files.outputs import check_output, writing_output

# A cell is a number, a truth value, text, or None where it is empty. The first row is the header.
Rows = Iterable[Sequence[Any]]

WORKBOOK = ".xlsx"
# Names that promise no more than text get commas too.
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": ",", ".dat": ",", ".out": ",", "": ","}
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_BATCH = 4096


def table_format(path: Path) -> str:
    """Return the extension, after checking that it is a table's and the file can be made."""
    suffix = path.suffix.lower() if re.fullmatch(r"\.[a-zA-Z]\w*", path.suffix) else ""
    if suffix != WORKBOOK and suffix not in _DELIMITERS:
        raise InputError(f"{path}: a table is written as .csv, .tsv or .xlsx, and not as {suffix}")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: name a file in a folder that exists")
    check_output(path)
    return suffix


def write_table(path: Path | None, rows: Rows) -> None:
    """Write a table atomically, or as CSV to standard output. Numbers read back exactly."""
    if path is None:
        _write_text(sys.stdout, rows, ",")
        return
    suffix = table_format(path)
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written")
    with writing_output(path) as target:
        if suffix == WORKBOOK:
            _write_workbook(target, rows, path)
            return
        with target.open("w", encoding="utf-8", newline="") as file:
            _write_text(file, rows, _DELIMITERS[suffix])


def _write_text(file: TextIO, rows: Rows, delimiter: str) -> None:
    rows = iter(rows)
    while batch := list(islice(rows, _BATCH)):
        file.write(_lines(batch, delimiter))


def _lines(rows: list[Sequence[Any]], delimiter: str) -> str:
    """Format rows as delimited text, with pydantic's JSON encoder for the numbers.

    It is ten times as fast as Python. A placeholder stands for each text, which `csv` then quotes.
    """
    texts: list[str] = []

    def marked(cell: Any) -> Any:
        if isinstance(cell, np.generic) and not isinstance(cell, str):
            return cell.item()
        texts.append(str(cell))
        return ""

    plain = {float, int, bool, type(None)}
    cells = [
        row
        if plain.issuperset(map(type, row))
        else [c if type(c) in plain else marked(c) for c in row]
        for row in rows
    ]
    text = to_json(cells, inf_nan_mode="constants").decode()[2:-2] + "\n"
    text = text.replace("],[", "\n").replace("null", "")
    if "N" in text or "I" in text:
        text = text.replace("NaN", "nan").replace("Infinity", "inf")
    first, *others = text.replace(",", delimiter).split('""')
    quoted = {each: _quoted(each, delimiter) for each in set(texts)}
    return first + "".join([quoted[a] + b for a, b in zip(texts, others, strict=True)])


def _quoted(text: str, delimiter: str) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter=delimiter).writerow([as_csv_text(text), ""])
    return line.getvalue()[:-3]


def _write_workbook(target: Path, rows: Rows, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("vleflow")
    sheet.freeze_panes = "A2"

    def cell_of(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value))
        cell.data_type = "s"  # never a formula
        return cell

    try:
        for number, row in enumerate(rows, 1):
            if number > _SHEET_ROWS or len(row) > _SHEET_COLUMNS:
                room = f"{_SHEET_ROWS:,} rows of {_SHEET_COLUMNS:,} columns"
                raise InputError(f"{path}: a sheet holds only {room}; write a .csv file")
            sheet.append([cell_of(value) for value in row])
    finally:
        sheet.close()
    book.save(target)
