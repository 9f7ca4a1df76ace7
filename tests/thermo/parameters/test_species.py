"""The bundled species: their data, their sources, and how they are found."""

import math

import numpy as np
import pytest

from vleflow import Fluid, InputError, VleflowWarning
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.parameters.species import bundled_names, find_species, matches, read_data

FILES = ("species.json", "more-species.json")
ALL = [find_species(name) for name in bundled_names()]


def test_sixty_fluids_include_the_alkanes_to_c20_and_those_of_gerg():
    assert sum(s.Tc is not None for s in ALL) >= 60
    for n in range(1, 21):
        assert find_species(f"C{n}").formula == f"C{n if n > 1 else ''}H{2 * n + 2}"
    assert set(read_data("gerg-2008.json")["species"]) <= set(bundled_names())


@pytest.mark.parametrize("file", FILES)
def test_every_value_names_a_source_and_every_copied_table_its_licence(file):
    data = read_data(file)
    for name, row in data["species"].items():
        assert set(row) - {"formula", "cas", "aliases", "sources"} <= set(row["sources"]), name
        for source in row["sources"].values():
            for key in [source] if isinstance(source, str) else source:
                assert key.split(":")[0] in data["sources"], name
    for key in ("nasa", "trc", "coolprop", "perry", "chemsep", "chemicals"):
        assert "(MIT)" in data["sources"][key]


def test_cas_numbers_have_their_check_digits():
    for s in ALL:
        *digits, check = map(int, s.cas.replace("-", "").rstrip("op"))
        assert sum(k * d for k, d in enumerate(reversed(digits), 1)) % 10 == check, s.name


@pytest.mark.parametrize("file", FILES)
def test_every_name_alias_and_cas_number_finds_its_species_alone(file):
    for name, row in read_data(file)["species"].items():
        for spelling in (name, row["cas"], *row["aliases"]):
            assert matches(spelling.upper()) == matches(spelling.lower()) == (name,)


@pytest.mark.parametrize("text", ["co2", "CO₂", " Carbon-Dioxide ", "carbon_dioxide", "124-38-9"])
def test_spelling_does_not_matter(text):
    assert find_species(text).name == "carbon dioxide"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nitrogn", "did you mean nitrogen"),
        ("H20", "did you mean water"),
        ("C4H10", "which of n-butane, isobutane"),
        ("C2H6O", "which of ethanol, dimethyl ether"),
        ("R410A", "is a blend, so name its parts: by mass, 50 % R32 and 50 % R125"),
        ("unobtainium", "unknown species 'unobtainium'$"),
    ],
)
def test_a_doubtful_name_is_refused_with_advice(text, message):
    with pytest.raises(InputError, match=message):
        find_species(text)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *(("air", "air"), ("ethylene glycol", "ethylene glycol"), ("TEG", "triethylene glycol")),
        *(("nC20", "n-eicosane"), ("R32", "R32"), ("R-134a", "R134a"), ("R1234yf", "R1234yf")),
        *(("R290", "propane"), ("R744", "carbon dioxide"), ("para-hydrogen", "parahydrogen")),
        *(("C3H6", "propylene"), ("H2", "hydrogen"), ("D2", "deuterium")),
    ],
)
def test_the_usual_names_are_known(text, name):
    assert define_fluid(text).species[0].name == name


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *(("methan", "methane"), ("amonia", "ammonia"), ("hexnae", "n-hexane"), ("C02", "carbon")),
        *(("watter", "water"), ("dodecan", "n-dodecane"), ("ethylen glycol", "ethylene glycol")),
        *(("carbon dioxid", "carbon dioxide"), ("hydrogn", "hydrogen"), ("oxigen", "oxygen")),
    ],
)
def test_a_misspelling_gets_its_species(text, meant):
    with pytest.raises(InputError, match=f"did you mean {meant}"):
        find_species(text)


@pytest.mark.parametrize(
    "text",
    [
        *("nC21", "nC30", "CS2", "NF3", "HF", "R134", "R123a", "hexene", "1-pentene", "butanal"),
        *("2-butanol", "ethylcyclohexane", "methylene", "fluorene", "chloride", "ammonium"),
        *("sulfur trioxide", "ethylene diamine", "hexanol", "n-docosane", "ethanal", "acetate"),
    ],
)
def test_another_chemical_gets_no_suggestion(text):
    with pytest.raises(InputError, match=r"^unknown species '[^']*'$"):
        find_species(text)
    with pytest.raises(InputError, match=r"\)$"):
        define_fluid(["n-hexane", "CO2", "ethanol", "ammonia"]).index(text)


def test_a_whole_species_of_ones_own_takes_nothing_from_a_rarer_bundled_one():
    own = {"name": "air", "molar_mass": 0.029, "gamma": 1.4}
    assert define_fluid([own], eos="ideal-gas").species[0].Tc is None
    assert define_fluid([{"name": "air", "gamma": 1.4}]).species[0].Tc == find_species("air").Tc


# J/mol/K: the NIST-JANAF tables, and for the two alkanes the TRC fits in chemicals 1.5.2.
@pytest.mark.parametrize(
    ("name", "T", "cp"),
    [
        ("N2", 100, 29.104),
        ("N2", 3000, 37.030),
        ("H2O", 200, 33.349),
        ("H2O", 1000, 41.268),
        ("CO2", 200, 32.359),
        ("CO2", 3000, 62.229),
        ("O2", 2000, 37.741),
        ("CH4", 100, 33.258),
        ("n-hexane", 180, 106.30),
        ("n-dodecane", 180, 204.70),
    ],
)
def test_heat_capacities_match_tables(name, T, cp):
    assert R * find_species(name).cp.at(T)[0] == pytest.approx(cp, rel=5e-3)


@pytest.mark.parametrize(
    ("name", "h", "s"), [("N2", 0, 191.61), ("H2O", -241826, 188.83), ("CO2", -393510, 213.79)]
)
def test_the_datum_is_nasas(name, h, s):
    _, h_RT, s_R = find_species(name).cp.at(298.15)
    assert R * 298.15 * h_RT == pytest.approx(h, abs=5)
    assert R * s_R == pytest.approx(s, abs=0.02)


def test_a_common_fit_spans_150_to_3000_kelvin_and_every_fit_is_smooth_at_its_joints_and_ends():
    for s in ALL:
        low, high = s.cp.T_range
        assert (low <= 150 and high >= 3000) or not matches(s.name, common_only=True), s.name
        for T in s.cp.joints:
            assert s.cp.at(T * (1 - 1e-10)) == pytest.approx(s.cp.at(T * (1 + 1e-10)), 1e-6, 1e-6)
        assert all(2.49 < s.cp.at(T)[0] < 250 for T in (1, 20, 1e4, 1e5)), s.name
    for name in ("H2", "He", "N2", "O2", "CH4", "Ar"):
        assert find_species(name).cp.T_range[0] < find_species(name).T_triple


def test_critical_constants_agree_with_the_vapour_pressure_and_the_liquid_density():
    for s in ALL:
        if s.vapor_pressure and s.name not in ("nitrogen dioxide", "nitric oxide", "helium"):
            A, B, C, D, E = s.vapor_pressure.coefficients
            T = 0.7 * s.Tc
            omega = -1 - (A + B / T + C * math.log(T) + D * T**E - math.log(s.pc)) / math.log(10)
            assert omega == pytest.approx(s.omega, abs=0.06), s.name
        if s.liquid_density and s.name != "hydrazine":  # its sources give 96 and 158 cm3/mol
            A, B, _, _ = s.liquid_density.coefficients
            assert B / A == pytest.approx(s.vc, rel=0.25), s.name


# The normal boiling point in K, and the density at 293 K in kg/m3.
@pytest.mark.parametrize(
    ("name", "boils", "rho"),
    [
        ("iso-cetane", 519.2, 784.5),
        ("1-methylnaphthalene", 517.6, 1020),
        ("decalin", 460.5, 870),
        ("cis-decalin", 469.0, 897),
        ("tetralin", 480.4, 970),
        ("mesitylene", 437.9, 865),
        ("JP-10", 458.2, 936),
        ("MMH", 360.7, 880),
        ("UDMH", 336, 790),
        ("N2O4", 294.3, 1446),
    ],
)
def test_fuels_and_propellants_boil_and_weigh_as_measured(name, boils, rho):
    fluid = Fluid([name], eos="PR", volume_shift=True)
    assert fluid.flash(p=101325, beta=0.5, X=[1]).T == pytest.approx(boils, abs=3)
    assert fluid.flash(T=293.15, p=2e5, X=[1]).rho == pytest.approx(rho, rel=0.03)


# K: parahydrogen's line plus 0.15 K, and deuterium's slope of 0.25 K/MPa by Clapeyron's equation.
@pytest.mark.parametrize(
    ("name", "p", "T"),
    [("hydrogen", 20e6, 19.52), ("orthohydrogen", 20e6, 19.57), ("deuterium", 5e6, 19.9)],
)
def test_melting_lines_of_the_hydrogens(name, p, T):
    data = read_data("melting.json")
    line = data["species"][name]["T"]
    assert np.interp(p, data["constants"]["pressures"], line) == pytest.approx(T, abs=0.15)


def test_every_melting_line_but_those_of_ice_rises_from_its_triple_point_without_a_step():
    data = read_data("melting.json")
    for name, row in data["species"].items():
        if isinstance(row["T"], list) and "water" not in name:
            first, second = np.diff(row["T"][:3]) / np.diff(data["constants"]["pressures"][:3])
            assert 0.7 * second < first < 1.3 * second, name


def test_extrapolation_warns_once():
    definition = define_fluid(["N2", "n-hexane"])
    definition.warn_outside_fits(200, 2000)
    with pytest.warns(VleflowWarning, match="extrapolated for n-hexane") as caught:
        definition.warn_outside_fits(100, 300)
        definition.warn_outside_fits(90, 300)
    assert len(caught) == 1 and "N2" not in str(caught[0].message)
    assert caught[0].filename == __file__


def test_tabulated_kij_names_the_pairs_that_it_lacks():
    with pytest.warns(VleflowWarning, match="lacks N2/H2O, H2O/n-hexane, which stay 0"):
        kij = define_fluid(["N2", "H2O", "n-hexane"], kij="tabulated").kij
    assert kij == pytest.approx(np.array([[0, 0, 0.1496], [0, 0, 0], [0.1496, 0, 0]]))


@pytest.mark.filterwarnings("error")
def test_named_pairs_complete_the_table():
    pairs = {"nitrogen/water": 0.48, "H2O/C6": 0.5, "others": "tabulated"}
    kij = define_fluid(["N2", "H2O", "n-hexane"], kij=pairs).kij
    assert kij[np.triu_indices(3, 1)] == pytest.approx([0.48, 0.1496, 0.5])
