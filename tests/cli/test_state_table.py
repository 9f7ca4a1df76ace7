"""A table of states means the same however it is saved, and a doubtful cell is never guessed."""

import numpy as np
import pytest

from vleflow import InputError, VleflowWarning
from vleflow._cli.states.rows import read_states
from vleflow._input.units import to_si
from vleflow.cases.loading.loader import load_fluid
from vleflow.thermo.parameters.fractions_text import read_fractions

FLUID = load_fluid("N2,H2O,n-hexane")
PLAIN = "T,p,Y_N2,Y_H2O\n311,20e6,0.95,0.05\n273.65,101325,1,0\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, encoding="utf-8", constants=(), **options):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_states(type(tmp_path)("t.csv"), FLUID, dict(constants), **options)

    return read


def assert_plain(table):
    assert (table.faults, table.warnings, table.basis) == ({}, [], "Y")
    assert {name: list(at) for name, at in table.pair.items()} == {
        "T": [311, 273.65],
        "p": [2e7, 101325],
    }
    assert table.fractions.tolist() == [[0.95, 0.05, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        "# " + PLAIN.replace(",", " "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "States at T and p, for Y_N2 of 1\n\n" + PLAIN.replace("\n", "\n,,,\n\n"),
        "# remark\n" + PLAIN.replace("\n", ",,\n") + "# end\nT,p,Y_N2,Y_H2O,,\n",
        '"T","p","Y_N2","Y_H2O"\n"311","20,000,000","0.95","0.05"\n273.65,"101,325.0",1,\n',
        "T;p;Y_N2;Y_H2O\n311;20.000.000;0,95;0,05\n273,65;101.325;1;0",
        "```csv\n" + PLAIN.replace("H2O\n", "H2O\nK,-,-,-\n") + "```\n",
        "T [°C],p,Y_N2,Y_H2O\n-,Pa,-,-\n37.85,2e7,0.95,0.05\n0.5,101325,1,0\n",
        "t;P;Y nitrogen;Y(water)\n311;20.000.000;0,95;0,05\n273,65;101 325;1;0",
        "T [°C];p (kPa);Y_N2 [%];H2O (wt%)\n37,85;20000;95;5\n0,5;101,325;100;0\n",
        "Temperature/degC,p_bar,Y.N2,Y[H2O]\n37.85,200,0.95,0.05\n0.5,1.01325,1,0\n",
        "T,Pressure in MPa,Y_N2,Y_H2O\n°C,,-,%\n37.85,20,0.95,5\n0.5,1 atm,1,0\n",
        "p,T,Y_H2O,Y_N2\n20 MPa,37.85 degC,5 %,95%\n1atm,273.65 K,0,1\n",
    ],
)
def test_the_form_of_a_table_does_not_matter(read, text):
    assert_plain(read(text))


@pytest.mark.parametrize("end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends_do_not_matter(read, encoding, end):
    assert_plain(read(PLAIN.replace("311", "37.85 °C").replace("\n", end), encoding))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("-5,1e5,1,0", "T: must be above 0 K"),
        (",1e5,1,0", "T: is empty"),
        ("#N/A,1e5,1,0", "T: '#N/A' is not a number"),
        ("300,nan,1,0", "p: 'nan' is not a number"),
        ("300,5 m,1,0", "p: needs a pressure"),
        ("300,1e5,0.5,0.1", "the fractions sum to 0.6"),
        ("300,1,5,1,0", "has 5 cells, and the header has 4: decimal commas need semicolons"),
        ('300,"101,325",1,0', "p: the comma in '101,325' may mark decimals or thousands"),
    ],
)
def test_a_bad_row_is_named_by_its_line_and_spares_the_others(read, row, cause):
    table = read(f"Title\n\n{PLAIN}\n{row}\n400,1e5,0,1\n")
    assert list(table.faults) == [2]
    assert table.lines[2] == 7
    assert table.faults[2].startswith(cause)
    np.testing.assert_array_equal(table.pair["T"], [311, 273.65, np.nan, 400])


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_may_be_thousands_needs_the_option(read, mark):
    text = f"T;p [kPa];Y_N2\n300;101{mark}325;1\n"
    assert "--decimal" in read(text).faults[0]
    assert read(text, decimal=mark).pair["p"][0] == 101325
    assert read(text, decimal=".,".replace(mark, "")).pair["p"][0] == 101325e3


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("T,presure,Y_N2", "1: the table gives T, and needs one pair .* 'presure'"),
        ("T,p [m],Y_N2", r"1: column 'p \[m\]': needs a pressure"),
        ("T,p,Y_H20", "1: column 'Y_H20': .* did you mean H2O"),
        ("T,p,N2", "1: column 'N2': write Y_N2 for a mass fraction, or X_N2"),
        ("T,p,Y_N2 [mol%]", "1: .* Y is by mass"),
        ("T,p,Y_N2,X_H2O", "1: gives both Y and X"),
        ("T,p,Y_N2,temperature", "1: column 'temperature': an earlier column gives it too"),
        ("T,p,Y_N2,rho", "1: the table gives T, p, rho, .* --pair"),
        ("T,p,note", "1: needs columns such as Y_N2"),
        ('T,p,Y_N2\n"300,1,1', "2: a quotation mark is not closed"),
        ("300,1e5,1", " has no header"),
    ],
)
def test_a_fault_of_the_whole_table_is_refused(read, header, message):
    with pytest.raises(InputError, match=f"^t.csv:{message}"):
        read(f"{header}\n300,1e5,1\n")


def test_options_fill_in_columns_and_other_columns_are_kept_as_labels(read):
    constants = {"p": 1e5, "X": np.array([0.5, 0.5, 0])}
    table = read("run,T,rho\n#1,300,7\n#2,310,8\n", constants=constants, pair=["T", "p"])
    assert table.labels == [("run", ["#1", "#2"]), ("rho", ["7", "8"])]
    assert (list(table.pair["p"]), table.basis) == ([1e5, 1e5], "X")
    assert table.fractions.tolist() == [[0.5, 0.5, 0]] * 2


def test_places_and_times_are_labels(read):
    table = read("t [s],x [m],y_mm,T,p,Y_N2\n1,2,3,300,1e5,1\n")
    assert [heading for heading, _ in table.labels] == ["t [s]", "x [m]", "y_mm"]


def test_letters_in_a_guessed_code_page_are_warned_of(read):
    with pytest.warns(VleflowWarning, match="read as Windows-1252"):
        assert read("note,T,p,Y_N2\ncafé,300,1e5,1", "cp1252").labels == [("note", ["café"])]


def test_a_column_of_low_bare_pressures_is_warned_of(read):
    assert "at most 200 Pa" in read("T,p,Y_N2\n300,20,1\n300,200,1\n").warnings[0]


@pytest.mark.parametrize(
    "text", ["N2=0.95,H2O=0.05", "water: 5 %; n2: 95 %", "0.95, 0.05, 0", "N2:19, H2O:1"]
)
def test_fractions_on_the_command_line(text):
    assert read_fractions(text, FLUID).tolist() == [0.95, 0.05, 0]


@pytest.mark.parametrize(
    "names",
    [
        ("N2", "1,2,4-trimethylbenzene"),
        ("2,2,4-trimethylpentane", "CO2", "2-propanol"),
        ("7732-18-5", "1-propanol", "R32", "1,2-dichloroethane"),
    ],
)
def test_names_with_commas_in_a_list(names):
    fluid = load_fluid(",".join(names))
    assert fluid.names == names
    parts = ",".join(f"{name}:1" for name in names)
    assert read_fractions(parts, fluid) == pytest.approx(1 / len(names))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("N2=0,95,H2O=0,05", "decimal comma"),
        ("N2=0.5,N2=1", "twice"),
        ("N2=0.95,H2O=5", "sum to 5.95"),
        ("N2:0.95,H2O:0.005", "sum to 0.955"),
        ("N2=1,H2O", "needs pairs"),
        ("hexan", "did you mean n-hexane"),
    ],
)
def test_wrong_fractions_on_the_command_line(text, message):
    with pytest.raises(InputError, match=message):
        read_fractions(text, FLUID)


def test_a_small_y_is_a_mass_fraction_with_a_warning_unless_its_unit_decides(read):
    table = read("T,p,y_N2,y_H2O\n300,1e5,0.9,0.1\n")
    assert table.basis == "Y"
    assert "'y_N2': a small y is read as Y, a mass fraction" in table.warnings[0]
    for header, basis in (
        ("y_N2 [mol%]\n", "X"),
        ("y_N2\nK,Pa,mol %\n", "X"),
        ("y_N2 (wt%)\n", "Y"),
    ):
        table = read(f"T,p,{header}300,1e5,100\n")
        assert (table.basis, table.warnings, table.faults) == (basis, [], {})
    assert read("T,p,y_N2 [mol/mol]\n300,1e5,1\n").basis == "X"
    with pytest.raises(InputError, match="Y is by mass"):
        read("T,p,Y_N2 [mol/mol]\n300,1e5,1\n")
    with pytest.raises(InputError, match="as for two phases"):
        read("T,p,x_N2,y_N2\n300,1e5,0.1,0.9\n")


def test_a_long_column_has_the_bits_that_each_cell_has_alone(read):
    texts = [f"{x:.{k % 9}f}" for k, x in enumerate(np.random.default_rng(1).uniform(1, 900, 300))]
    table = read("T [degF],p [psi],Y_N2\n" + "".join(f"{text},{text},1\n" for text in texts))
    assert table.pair["T"].tolist() == [to_si(f"{text} degF", "K") for text in texts]
    assert table.pair["p"].tolist() == [to_si(f"{text} psi", "Pa") for text in texts]
