"""A case means the same however it is saved or spelt, and a wrong one is refused by name."""

import warnings

import pytest

from vleflow import InputError, VleflowWarning
from vleflow.cases.loading.loader import load_case
from vleflow.cases.reading import limits
from vleflow.cases.reading.overrides import parse_assignments
from vleflow.solver.problem import memory, memory_limits

CASE = """\
fluid:
  species: [N2, NO, n-hexane]
grid:
  x: {from: 0, to: 1 m, cells: 100}
  y: {from: 0, to: 1 m, cells: 10}
initial:
  - {p: 20 MPa, T: 37.85 °C, Y: {N2: 0.999, NO: 0.001}}
  - {circle: {center: [0.5, 0.5], diameter: 0.25}, Y: {n-hexane: 1}}
boundaries: {left: wall}
numerics: {reconstruction: van-leer}
isat: {enabled: false}
time: {end: 700 µs}
output: {times: [100 us, 200 us]}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(*changes, encoding="utf-8", set=()):
        text = CASE
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "a.yaml").write_bytes(text.encode(encoding))
        return load_case("a.yaml", parse_assignments(set)).settings

    with warnings.catch_warnings():
        warnings.simplefilter("error", VleflowWarning)
        yield load


def refusal(load, *changes, **options):
    with pytest.raises(InputError) as caught:
        load(*changes, **options)
    return str(caught.value)


def test_the_sample_is_read_rightly(load):
    settings = load()
    assert settings.initial[0].state.pair == {"p": 2e7, "T": 311}
    assert settings.initial[0].state.fractions == (0.999, 0.001, 0)
    assert settings.fluid.species[1].formula == "NO"
    assert settings.end_time == 700e-6


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_encodings_and_line_ends_do_not_matter(load, encoding, end):
    assert load("\n", end, encoding=encoding) == load()
    assert refusal(load, "700", "-7", "\n", end, encoding=encoding).startswith(
        "a.yaml:12: time.end"
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("20 MPa", p) for p in ("20e6", "2e7", "2.0E+07", "200bar", "'2e7'", "20\xa0MPa")),
        *(("37.85 °C", T) for T in ("37.85 degC", "311", "311K", "100.13 °F", "37.85℃")),
        *(("700 µs", end) for end in ("700 us", "700 μs", "0.7ms", "7e-4")),
        ("NO: 0.001", "no: 1e-3"),
        ("NO: 0.001", "nitric oxide: 0.1 %"),
        ("{n-hexane: 1}", "{N-Hexane: 1}"),
        ("{n-hexane: 1}", "[0, 0, 1]"),
        ("cells: 100", "Cells: 1e2"),
        ("cells: 100", "cells: 0100"),
        ("grid:", "GRID:"),
        ("p: 20 MPa, T:", "P: 20 MPa, t:"),
        ("van-leer", "Van Leer"),
        ("van-leer", "vanLeer"),
        ("van-leer", "ｖａｎ-leer"),
        ("fluid:", "```yaml\nname:\ndescription: 👩\u200d🎨\nfluid:"),
        ("wall", "{Type: WALL}"),
        ("false", "no"),
        ("false", "Off"),
        ("center", "centre"),
        ("diameter: 0.25", "radius: 12.5 cm"),
        ("[0.5, 0.5]", "[0.5,0.5]"),
        ("[100 us, 200 us]", "[200 us, 0, 100 us, 0.1 ms, 700 us]"),
        ("fluid:", "---\n# remark\nformat_version: 2\ntransport:\nprobes:\nfluid:"),
        ("x: {from: 0, to: 1 m, cells: 100}\n  y: {", "x: &x {to: 1, cells: 100}\n  y: {<<: *x, "),
    ],
)
def test_spellings_do_not_matter(load, old, new):
    assert load(old, new) == load()


def test_a_line_added_in_another_encoding_spoils_nothing(load, tmp_path):
    (tmp_path / "b.yaml").write_bytes(CASE.encode() + "# at 20 °C".encode("cp1252"))
    assert load_case("b.yaml").settings == load()


def test_psi_agrees_to_its_rounding_and_rounded_fractions_are_normalised(load):
    assert load("20 MPa", "2900 psi").initial[0].state.pair["p"] == pytest.approx(2e7, rel=3e-4)
    thirds = load("{n-hexane: 1}", "[0.333, 0.333, 0.333]").initial[1].state.fractions
    assert thirds == pytest.approx([1 / 3] * 3, rel=1e-15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cells: 100", "cels: 100", "4: grid.x.cels: unknown key: did you mean cells?"),
        ("T: 37", "temperature: 37", "7: initial.0.temperature: unknown key: did you mean T?"),
        ("cells: 100", "cells:100", "4: grid.x.cells:100: unknown key: write `cells: value`"),
        ("van-leer", "van-ler", "10: numerics.reconstruction: unknown choice 'van-ler': did you"),
        ("wall", "wal", "9: boundaries.left: unknown choice 'wal': did you mean wall?"),
        ("NO, n-hexane", "NO, n-hexan", "2: fluid.species.2: unknown species 'n-hexan': did you"),
        ("{n-hexane:", "{n-hexan:", "8: initial.1.Y.n-hexan: 'n-hexan' is not among the species"),
        ("20 MPa", "20 m", "7: initial.0.p: needs a pressure"),
        ("20 MPa", "20 MPaa", "7: initial.0.p: unknown unit 'MPaa' for a pressure: did you mean"),
        ("20 MPa", "", "7: initial.0.p: needs a pressure, not nothing"),
        ("20 MPa", ".nan", "7: initial.0.p: '.nan' is not a number"),
        ("20 MPa", "-1 bar", "7: initial.0.p: must be above 0 Pa"),
        ("20 MPa", "1,5 MPa", "7: initial.0.p: '1,5 MPa' has a comma"),
        (" {end: 700 µs}", "\n  end: 1,5", "13: time.end: '1,5' has a comma"),
        ("[0.5, 0.5]", "[0,5, 0,5]", "8: initial.1.circle.center: '0,5' has a comma"),
        ("[100 us, 200 us]", "[1,5 us]", "13: output.times: '1,5 us' has a comma"),
        ("0.999", "0.9", "7: initial.0.Y: the fractions sum to 0.901, not 1"),
        ("0.001}", "0.001, nitrogen: 0}", "7: initial.0.Y.nitrogen: N2 is given twice"),
        ("isat:", "time: {end: 1}\nisat:", "13: time: is given twice, first on line 11"),
        ("center:", "centre: [0, 0], center:", "8: initial.1.circle.center: is given twice"),
        ("[0.5, 0.5]", "[5, 0.5]", "8: initial.1: the shape lies outside the grid"),
        ("[0.5, 0.5]", "0.5", "8: initial.1: the center of the circle needs both x and y"),
        ("{circle:", "{box: {x: [0, 1]}, circle:", "8: initial.1: has a box and a circle"),
        ("{circle:", "{x: [0, 1], circle:", "8: initial.1: x may be a range or fractions"),
        ("Y: {n-hexane: 1}", "e: 5", "8: initial.1: gives e, and needs one pair of (T, p)"),
        ("p: 20 MPa,", "p: 20 MPa, rho: 9,", "7: initial.0: gives T, p, rho, and needs one pair"),
        ("cells: 100", "cells: 10.5", "4: grid.x.cells: needs a whole number"),
        ("cells: 100", "cells: true", "4: grid.x.cells: needs a whole number"),
        ("wall", "periodic", "9: boundaries.left: is periodic, so right must be periodic too"),
        ("wall", "{type: wall, u: 3}", "9: boundaries.left.u: belongs to inflow, not to wall"),
        ("false", "false, save: t", "11: isat: is not enabled"),
        ("time: {end: 700 µs}\n", "", " time: is required"),
        ("fluid:", "format_version: 3\nnew: 1\nfluid:", "1: format_version: is 3, and this"),
        ("  species", "\tspecies", "2: is indented with a tab"),
        ("cells: 100}", "cells: 100", "4: a { is not closed"),
        ("20 MPa", "!!python/name:os.system ''", "7: initial.0.p: a case is plain data"),
        ("20 MPa", "2*10**7", "7: initial.0.p: '2*10**7' is not a number"),
    ],
)
def test_a_fault_is_named_once_with_file_line_key_and_cause(load, old, new, message):
    found = refusal(load, old, new)
    assert found.startswith(f"a.yaml:{message}")
    assert "\n" not in found


def test_all_faults_come_at_once_in_the_order_of_the_file(load):
    changes = ("20 MPa", "20 K", "0.999", "0.5", "[0.5, 0.5]", "[7, 0.5]", "enabled", "enable")
    heading, *lines = refusal(load, *changes, set=["numerics.cfl=2"]).splitlines()
    assert heading == "5 faults in the case"
    assert [line.split(": ")[:2] for line in lines] == [
        ["--set", "numerics.cfl"],
        ["a.yaml:7", "initial.0.p"],
        ["a.yaml:7", "initial.0.Y"],
        ["a.yaml:8", "initial.1"],
        ["a.yaml:11", "isat.enable"],
    ]


def test_a_missing_file_suggests_a_neighbour_or_a_bundled_case(load):
    load()
    with pytest.raises(InputError, match=r"did you mean a\.yaml\?"):
        load_case("a.yml")
    with pytest.raises(InputError, match=r"did you mean shock_droplet\?"):
        load_case("shock_dropplet")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20 MPa", "20", "7: initial.0.p: a bare number is SI, so this is 20 Pa"),
        ("37.85 °C", "37.85", "7: initial.0.T: a bare number is SI, so this is 37.85 K"),
        ("700 µs", "7000", "12: time.end: a bare number is SI"),
        ("200 us", "200", "13: output.times: the run ends at 0.0007 s, before 200 s"),
        ("false", "false, tolerance: {c: 0.5}", "11: isat.tolerance.c: this is 50 %"),
        ("0.25", "0.25 mm", "8: initial.1: the shape holds no cell centre"),
        ("circle: {center: [0.5, 0.5], diameter: 0.25}, ", "", "8: initial.1: has no shape"),
    ],
)
def test_a_likely_slip_is_warned_of(load, old, new, message):
    with pytest.warns(VleflowWarning, match=f"^a.yaml:{message}"):
        load(old, new)


def test_a_unit_confirms_a_low_value(load):
    assert load("20 MPa", "20 Pa").initial[0].state.pair["p"] == 20


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("wall", "[" * 5000 + "]" * 5000, "nests deeper than the limit of 20 levels"),
        ("fluid:", BOMB + "fluid:", "limit of 200,000 keys and values, counting what its aliases"),
        ("wall", "[&a x" + ", *a" * 10_001 + "]", "limit of 10,000 aliases"),
        ("wall", "&a [*a]", "needs an anchor &a that ends before it"),
        ("[N2, NO,", "[" + "N2, " * 150, "the limit is 150, and there are 151"),
        ("times: [100 us, 200 us]", "every: 1e-15", "the limit is 100,000"),
        ("cells: 100", "cells: 1e12", "the limit is 1,000,000,000"),
        ("from: 0, to: 1 m, cells: 100", "from: 1, to: 1.000001, cells: 1e8", "too thin"),
    ],
    ids=range(8),
)
def test_a_case_past_a_limit_is_refused(load, old, new, message):
    assert message in refusal(load, old, new)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.yaml").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MB"):
        load_case(tmp_path / "big.yaml")


def test_a_grid_beyond_the_memory_is_refused_unless_ranks_share_it(load, monkeypatch):
    monkeypatch.setattr(memory, "memory_limits", lambda: [memory_limits.Limit(16e9, "there are")])
    settings = load("cells: 100}", "cells: 1e5}", "cells: 10}", "cells: 1e5}")
    with pytest.raises(InputError, match=r"100,000 x 100,000 cells need about .* TB of memory"):
        memory.refuse_oversize(settings)
    memory.refuse_oversize(settings, ranks=1000)
    with pytest.raises(InputError, match="needs the whole grid on one machine"):
        load_case("a.yaml", {"initial.0.u": lambda x, y: x})
