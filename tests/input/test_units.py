import pytest

from vleflow import InputError
from vleflow._input.units import to_si


@pytest.mark.parametrize(
    ("unit", "expected", "spellings"),
    [
        ("Pa", 2e7, ["20e6", "2e7", "2.0D+07", "20 MPa", "200bar", "20 Mpa", "200 BAR", 20000000]),
        ("Pa", 2e7, ["20\u00a0MPa", "20 N/mm²", "20000 KPa", "+20.  megapascals"]),
        ("K", 311.0, ["311K", "311 k", "37.85 degC", "37.85 °C", "37.85ºC", "37.85℃", "37.85 C"]),
        ("K", 233.15, ["−40 °F", "-40 deg C", "419.67 degR"]),
        ("s", 376e-6, ["376 us", "376 µs", "376 μs", "0.376 ms", "376 microseconds"]),
        ("J/mol/K", 35.7, ["35.7 J/(mol·K)", "35.7 J/mol K", "35.7 J mol-1 K-1", "35.7 J/mol/°C"]),
        ("kg/m^3", 800.0, ["800 kg/m3", "800 kg/m³", "0.8 g/cm**3", "800 kg m^-3", "0.8 kg/L"]),
        ("Pa*s", 1e-3, ["1 cP", "1 mPa s", "1 mPa.s"]),
        ("", 0.005, ["0.5 %", "5000 ppm", "5e-3"]),
        ("byte", 256e6, ["256 MB", "256mb", "0.256 GB"]),
        ("1/s", 1000.0, ["1 kHz", "1000 1/s", "1/ms"]),
    ],
)
def test_every_spelling_gives_the_same_bits(unit, expected, spellings):
    assert [to_si(text, unit) for text in spellings] == [expected] * len(spellings)


def test_psi_follows_its_definition():
    assert to_si("2900 psi", "Pa") == pytest.approx(2900 * 6894.757293168, rel=1e-12)


def test_a_temperature_difference_has_no_offset():
    assert to_si("0.1 degC", "K", difference=True) == 0.1
    assert to_si("0.18 degF", "K", difference=True) == 0.1


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("1,5", "comma"),
        ("1,500 bar", "comma"),
        ("1 500 bar", "not a number"),
        ("1.500.000", "not a number"),
        ("10³ Pa", "not a number"),
        ("2 x 10^7", "not a number"),
        ("9**9**9", "not a number"),
        ("1 Pa**9**9**9", "unknown unit"),
        ("20 K", "needs a pressure"),
        ("20 barr", "did you mean bar"),
        ("20 barg", "gauge"),
        ("20 mpa", "MPa or mPa"),
        ("1e999", "too large"),
        (float("nan"), "finite"),
        (True, "needs a pressure"),
        (None, "not nothing"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_its_cause(value, cause):
    with pytest.raises(InputError, match=cause):
        to_si(value, "Pa")


@pytest.mark.parametrize(
    ("text", "pascals"),
    [("2 bar(a)", 2e5), ("2 kPa abs", 2e3), ("2 kgf/cm2", 196133), ("2 kp/cm² (a)", 196133)],
)
def test_absolute_and_technical_pressures(text, pascals):
    assert to_si(text, "Pa") == pascals


@pytest.mark.parametrize("unit", ["bar(g)", "bar g", "kgf/cm2g", "MPa (gauge)"])
def test_a_gauge_pressure_is_refused_in_any_spelling(unit):
    with pytest.raises(InputError, match="gauge pressure"):
        to_si(f"2 {unit}", "Pa")
