"""A table of states means the same however it is saved, and a doubtful cell is never guessed."""

import re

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
        "Pressure gauge 3; 5 mol% of water; mass fractions\n" + PLAIN,
        "From gauge pressures\n" + PLAIN.replace("T,p", "Temp. [K],Press. [Pa(a)]"),
        PLAIN.replace("H2O\n", "H2O\nK,Pa,-,-\n").replace("05\n", "05\nT,p,Y_N2,Y_H2O\nK,Pa,-,-\n"),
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
        "T,T unit,p,p unit,Y_N2,Y_H2O\n37.85,degC,20,MPa,0.95,0.05\n273.65,K,1,atm,1,0\n",
        "T,p_abs [bar],Y_N2,Y_H2O,unit (T)\n37.85,200,.95,.05,Celsius\n0.5,1.01325,1,0,C\n",
        "T;Unit;p;Unit;Y_N2;Y_H2O\n37,85;°C;200;bar;0,95;0,05\n0,5;°C;1,01325;bar;1;0\n",
        "T,,p,,Y_N2,Y_H2O\n37.85,C,200,bar,0.95,0.05\n0.5,C,1.01325,bar,1,0\n",
        "T,p,y_N2,y_H2O,Units\n311,20e6,95,5,wt%\n273.65,101325,100,0,wt%\n",
        "Rig 4\n°C,kPa,,\nT,p,Y_N2,Y_H2O\n37.85,2e4,0.95,0.05\n0.5,101.325,1,0\n",
        "degC bar - -\nT p Y_N2 Y_H2O\n37.85 200 0.95 0.05\n0.5 1.01325 1 0\n",
        "T,p,N2,H2O\n(K),(Pa),% wt,wt %\n311,20e6,95,5\n273.65,101325,100,0\n",
        "T,p bar(a),100 Y_N2,10³ Y_H2O\n311,200,95,50\n273.65,1.01325,100,0\n",
        "T,10^-5 p [Pa],Y_N2,1e2*Y_H2O\n311,200,0.95,5\n273.65,1.01325 Pa,1,0\n",
        "Measured at 1 atm, T in K\n" + PLAIN,
        ",T,p,Y_N2,Y_H2O\n0,311,20e6,0.95,0.05\n1,273.65,101325,1,0\n",
        "No,unit,T,p,Y_N2,Y_H2O\n7,A,311,20e6,0.95,0.05\n9,B,273.65,101325,1,0\n",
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


@pytest.mark.parametrize(
    "heading",
    ["C6+ [mol%]", "C7+", "Ar", "He (ppm)", "heavies, mol %", "Hexanes", "mol% Ar", "rest [wt%]"],
)
def test_an_amount_of_something_that_the_fluid_lacks_is_refused_unless_it_is_zero(read, heading):
    text = f"T;p;N2 [mol%];H2O [mol%];{heading};Total [mol%]\n300;1e5;95;4.85;"
    with pytest.raises(InputError, match=re.escape(f"column {heading!r}: is an amount of no spec")):
        read(text + "0.15;100\n")
    assert read(text + "0.0;100\n").faults == {}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T,p,N2,rest\nK,Pa,mol%,mol%\n300,1e5,99.9,0.1", "'rest': is an amount of no species"),
        ("T,scale,p,Y_N2\n30,degC,1e5,1", "'scale': may hold the units of T"),
        ("T [K],T unit,p,Y_N2\n30,degC,1e5,1", "'T unit': has two units"),
        ("T,p,p unit,Y_N2\n300,2,bar,1\n300,2,,1", "'p unit': has no unit beside '2'"),
        ("T,p,p unit,Y_N2\n300,2,barg,1", "'p unit': .* gauge"),
        ("T,p,Y_N2,units\n300,2000,1,degC/kPa", "'T': .* names degC"),
        ("T,p [bar],Y_N2,kind\n300,2,1,gauge", "'kind': names a gauge pressure"),
        ("T,p bar(g),Y_N2\n300,2,1", "gauge"),
        ("K,psig,\nT,p,Y_N2\n300,2000,1", "'p': .* gauge"),
        ("All pressures are in kPa\nT,p,Y_N2\n300,2000,1", "'p': .* a remark names kPa"),
        ("T,p,Y_N2\n300,1e5,1\n# T: degrees Celsius", "'T': .* a remark names Celsius"),
        ("T,p,Y_N2\n300,2000,1\nNote: p in kPa", "'p': .* a remark names kPa"),
        ("# All pressures are gauge\nT,p [bar],Y_N2\n300,2,1", "speaks of gauge pressure"),
        ("Mole fractions\nT,p,Y_N2\n300,1e5,1", "'Y_N2': is by mass, and a remark says 'Mole"),
        ("T,p,x_N2,basis\n300,1e5,1,mass", "'x_N2': is by mole, and a remark says 'by mass'"),
        ("T,p [bar],Y_N2\n300,2,1\n\nT,p [MPa],Y_N2\n300,2,1", "csv:4: starts a second table"),
        ("T,p,Y_N2,Y_H2O\n300,1e5,1,0\nT,p,Y_H2O,Y_N2\n300,1e5,1,0", ":3: starts a second table"),
        ("T,p,Y_N2\nK,bar,-\n300,2,1\nK,MPa,-\n300,2,1", "csv:4: starts a second table"),
        ("T,p,Y_N2,Y_H2O * 10^4\n300,1e5,1,2", "the factor may be one that the cells have"),
        ("T,p,Y_N2,Y_H2O (x10^-4)\n300,1e5,1,2", "the factor may be one that the cells have"),
        ("T,p,Y_N2,104 Y_H2O\n300,1e5,1,2", r"104 may be 10\^4"),
    ],
)
def test_a_doubtful_unit_or_factor_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_column_of_units_is_not_copied_beside_results_in_other_units(read):
    assert read("id,T,T unit,p,Y_N2\na,30,degC,1e5,1\n").labels == [("id", ["a"])]


def test_other_columns_of_numbers_are_warned_of(read):
    table = read("run,T,p,Y_N2,p2 [bar],,state\n4,300,1e5,1,2.5,0.1,tank 2\n")
    assert table.warnings == [
        "t.csv:1: these columns hold numbers, and are not used: 'p2 [bar]', column 6"
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("label", ["5 µm", "20 °C", "CO₂"])
def test_a_short_file_keeps_its_signs(read, encoding, label):
    label = label.encode(encoding, "replace").decode(encoding)
    assert read(f"id,T,p,Y_N2\n{label},300,1e5,1", encoding).labels == [("id", [label])]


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


def test_a_small_y_is_refused_unless_its_unit_decides(read):
    with pytest.raises(InputError, match=r"'y_N2': a small y .* Write X_N2 for a mole fraction"):
        read("T,p,y_N2,y_H2O\n300,1e5,0.9,0.1\n")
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
