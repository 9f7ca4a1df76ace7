"""`vleflow export`."""

import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def table(text):
    header, *rows = csv.reader(io.StringIO(text))
    return header, np.array(rows, float).T


def test_a_line_has_a_row_for_each_time_and_cell(cli, formulas):
    answer = cli("export", formulas.folder, "--line", "x=70cm", "--fields", "t,Y_1,3-light,X")
    header, (time, x, y, T, *fractions) = table(answer.stdout)
    assert header[:5] == ["time [s]", "x [m]", "y [m]", "T [K]", "Y_1,3-light [1]"]
    assert len(T) == 3 * 6
    assert_allclose(x, 0.7)
    assert_allclose(T, 307 + 20 * y + 1e5 * time)
    assert_allclose(np.mean(fractions, axis=1), [1 / 2, 7 / 8, 1 / 8])


def test_numbers_keep_their_bits(cli, tube, tmp_path):
    assert cli("export", tube.folder, "--times", "200 us", "-o", tmp_path / "a.csv").exit_code == 0
    header, columns = table((tmp_path / "a.csv").read_text())
    assert_array_equal(columns[header.index("rho [kg m-3]")], tube.field("rho", 2e-4)[0])


def test_a_probes_name_stays_text(cli, tube, odd_text):
    header, (time, odd, _) = table(cli("export", tube.folder, "--probes", "--fields", "p").stdout)
    assert header == ["time [s]", f"probe.{odd_text}.p [Pa]", "probe._a.b [c].p [Pa]"]
    assert (time[-1], odd[-1]) == (6e-4, tube.field("p")[0, 60])


def test_totals_hold_the_tubes_mass(cli, tube):
    header, columns = table(cli("export", tube.folder, "--totals").stdout)
    assert_allclose(columns[header.index("total.mass_air [kg]")], (1 + 0.125) / 2, 1e-10)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--probes"], "has no probes"),
        (["--probes", "--totals"], "Give one of"),
        (["--line", "z=1"], "write y=0.5m"),
        (["--times", "7 us"], "no snapshot is at"),
        (["-o", "fields.h5"], "and not as .h5"),
    ],
)
def test_a_wrong_request_writes_nothing(cli, formulas, monkeypatch, words, message):
    monkeypatch.chdir(formulas.folder)
    answer = cli("export", ".", *words)
    assert (answer.exit_code, answer.stdout) == (2, "")
    assert message in answer.stderr
