"""A workbook gives the result of its CSV file or a named cause, and a file's name is its format."""

import csv
import datetime
import re
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from vleflow._cli.main import main
from vleflow.postprocess.tables import write_table

HEADER, ROWS = ["T", "p", "Y_N2", "Y_H2O"], [[311, 20e6, 0.95, 0.05], [300.125, 101325, 1, None]]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def flash(*words):
    return CliRunner().invoke(main, ["flash", "N2,H2O", "--states", *words])


def save(formats=(), hidden=(), merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cell, number_format in dict(formats).items():
            sheet[cell].number_format = number_format
        for cells in merged:
            sheet.merge_cells(cells)
    book.save("t.xlsx")
    return "t.xlsx"


def results(answer):
    assert answer.exit_code == 0, answer.output
    return [row[1:] for row in csv.reader(answer.stdout.splitlines())]


@pytest.fixture
def expected():
    write_table(Path("t.csv"), [HEADER, *ROWS])
    return results(flash("t.csv"))


@pytest.mark.parametrize(
    "layout",
    [
        {"a": [HEADER, *ROWS]},
        {"a": [["States at T and p"], [], *([None, *row] for row in (HEADER, *ROWS))]},
        {"a": [HEADER, ["°C", "kPa", "%", "%"], [37.85, 2e4, 95, 5], [26.975, 101.325, 100, 0]]},
        {"a": [HEADER, ["311", " 2e7", "0.95", "0.05"], ["300.125", "101325", "1", ""]]},
        {"a": [HEADER, ["311", "20.000.000", "0,95", 0.05], [300.125, "101.325", 1, 0]]},
        {"notes": [["T", "is in kelvin"]], "empty": [], "data": [HEADER, *ROWS]},
        {"a": [HEADER, *ROWS], "old": [HEADER, ROWS[0]], "hidden": ["old"]},
        {"a": [HEADER, [*ROWS[0], None, "checked"], ROWS[1]], "formats": {"D3": "0.00"}},
        {
            "a": [["T", "p", "Y_N2 [%]", "Y_H2O [%]"], [311, 200, 0.95, 5], [*ROWS[1][:2], 100]],
            "formats": {"C2": "0.0%", "B2": '0" bar"'},
        },
        {
            "a": [HEADER, [37.85, 20e6, 0.95, 0.05], [26.975, 101325, 1]],
            "formats": {"A2": "0.0°C", "A3": r"0.0\ [$°C]", "B2": '0,," MPa"', "B3": '0.0," kPa"'},
        },
        {
            "a": [["T", "p [kPa]", *HEADER[2:]], *ROWS],
            "formats": {"B2": "#,##0.0,_)", "B3": '[>1e6]0,," MPa";[Red]#,##0" Pa"'},
        },
        {
            "a": [
                ["Pressure"],
                ["T", "p", "wt %"],
                [0, 0, "N2", "H2O"],
                [311, 2e7, 95, 5],
                [*ROWS[1][:2], 100],
            ],
            "merged": ["A1:F1", "A2:A3", "B2:B3", "C2:D2"],
        },
    ],
)
def test_the_layout_does_not_matter(layout, expected):
    assert results(flash(save(**layout))) == expected


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [HEADER, [300, 1e5, 0.999, 0.001], [400, 2e5, 0.999, 0.001]]
    whole = results(flash(save(a=rows)))
    assert results(flash(save(a=rows, merged=["D2:D3"]))) == whole


@pytest.mark.parametrize(("stale", "saved"), [(True, 0), (True, 0.001), (False, 0)])
def test_a_formula_saved_as_zero_is_refused_if_the_workbook_asks_to_be_calculated(stale, saved):
    with zipfile.ZipFile(save(a=[HEADER, [300, 1e5, 0.999, "=1-C2"]])) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    with zipfile.ZipFile("t.xlsx", "w") as book:
        for name, text in parts.items():
            valued = re.sub(r"</f><v\s*(/>|></v>)", f"</f><v>{saved}</v>", text)
            book.writestr(name, valued if stale else valued.replace('fullCalcOnLoad="1"', ""))
    refused = "the formula in D2 has no saved value" in flash("t.xlsx").stderr
    assert refused == (stale and not saved)


def test_one_of_several_tables_must_be_chosen(expected):
    save(first=[HEADER, ROWS[0]], second=[HEADER, *ROWS])
    assert "t.xlsx: the sheets 'first', 'second' each hold a table" in flash("t.xlsx").stderr
    assert "did you mean second" in flash("t.xlsx", "--sheet", "secnd").stderr
    assert results(flash("t.xlsx", "--sheet", "Second")) == expected


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([300, 1e5, 1, "=1-C2"], "t.xlsx[a]:2: the formula in D2 has no saved value"),
        ([datetime.date(2020, 1, 3), 1e5, 1, 0], "t.xlsx[a]:2: T: '2020-01-03 00:00:00' is not a"),
        ([300, "101,325", 1, 0], "may mark decimals or thousands"),
        (["#DIV/0!", 1e5, 1, 0], "T: '#DIV/0!' is not a number"),
    ],
)
def test_a_doubtful_cell_is_named(row, cause):
    answer = flash(save(a=[HEADER, row]))
    assert answer.exit_code in (1, 2)
    assert cause in answer.stderr


def test_a_damaged_workbook_is_bad_input():
    data = Path(save(a=[HEADER, *ROWS])).read_bytes()
    for damaged in (data[:-30], data[:900] + bytes(1500) + data[2400:]):
        Path("t.xlsx").write_bytes(damaged)
        assert flash("t.xlsx").exit_code == 2


def test_the_extension_decides_the_format_or_is_refused():
    write_table(Path("t.csv"), [["note", *HEADER], ['a, "b"', *ROWS[0]], ["x", *ROWS[1]]])
    for name in ("out.csv", "out.tsv", "out.XLSX"):
        assert flash("t.csv", "-o", name).exit_code == 0
    text = pd.read_csv("out.csv")
    assert text["note"].tolist() == ['a, "b"', "x"]
    pd.testing.assert_frame_equal(pd.read_csv("out.tsv", sep="\t"), text)
    pd.testing.assert_frame_equal(pd.read_excel("out.XLSX"), text, check_dtype=False, rtol=1e-14)
    for name in ("out.json", "out.xls", "out.csv.gz"):
        assert flash("t.csv", "-o", name).exit_code == 2
        assert not Path(name).exists()


def test_any_cell_reads_back_and_none_is_a_formula():
    row = [1e-300, np.float64(0.1), np.int64(3), True, None, np.inf, "", 'null],["",NaN\n', "=1+1"]
    write_table(Path("a.csv"), [row])
    with Path("a.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["1e-300", "0.1", "3", "true", "", "inf", "", row[-2], "'=1+1"]
        ]
    write_table(Path("a.xlsx"), [row])
    cell = openpyxl.load_workbook("a.xlsx").active["I1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_a_long_table_shows_progress_and_leaves_nothing_when_it_is_stopped(expected):
    Path("t.csv").write_text("T,p,Y_N2\n" + "300,1e5,1\n" * 100_000)
    words = ["-m", "vleflow", "flash", "N2,H2O", "--states", "t.csv", "-o", "out.xlsx"]
    with subprocess.Popen([sys.executable, *words], stderr=subprocess.PIPE) as process:
        assert b"0/100000" in process.stderr.read(60)
        time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        assert b"interrupted" in process.stderr.read()
    assert process.returncode == 130
    assert [path.name for path in Path().iterdir()] == ["t.csv"]
