"""Which species are bundled, and what each source calls them."""

from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    formula: str
    cas: str
    nasa: str | None  # the name in NASA's thermo.inp
    aliases: tuple[str, ...]


_TABLE = """
methane | CH4 | 74-82-8 | CH4 | C1; nC1
ethane | C2H6 | 74-84-0 | C2H6 | C2; nC2
propane | C3H8 | 74-98-6 | C3H8 | C3; nC3; n-propane
n-butane | C4H10 | 106-97-8 | C4H10,n-butane | butane; nC4; C4; n-C4H10
n-pentane | C5H12 | 109-66-0 | C5H12,n-pentane | pentane; nC5; C5; n-C5H12
n-hexane | C6H14 | 110-54-3 | C6H14,n-hexane | hexane; nC6; C6; n-C6H14
n-heptane | C7H16 | 142-82-5 | C7H16,n-heptane | heptane; nC7; C7; n-C7H16
n-octane | C8H18 | 111-65-9 | C8H18,n-octane | octane; nC8; C8; n-C8H18
n-nonane | C9H20 | 111-84-2 | | nonane; nC9; C9; n-C9H20
n-decane | C10H22 | 124-18-5 | | decane; nC10; C10; n-C10H22
n-undecane | C11H24 | 1120-21-4 | | undecane; nC11; C11; n-C11H24
n-dodecane | C12H26 | 112-40-3 | | dodecane; nC12; C12; n-C12H26
n-tridecane | C13H28 | 629-50-5 | | tridecane; nC13; C13; n-C13H28
n-tetradecane | C14H30 | 629-59-4 | | tetradecane; nC14; C14; n-C14H30
n-pentadecane | C15H32 | 629-62-9 | | pentadecane; nC15; C15; n-C15H32
n-hexadecane | C16H34 | 544-76-3 | | hexadecane; cetane; nC16; C16; n-C16H34
isobutane | C4H10 | 75-28-5 | C4H10,isobutane | i-butane; iC4; 2-methylpropane; i-C4H10
isopentane | C5H12 | 78-78-4 | C5H12,i-pentane | i-pentane; iC5; 2-methylbutane; i-C5H12
neopentane | C5H12 | 463-82-1 | CH3C(CH3)2CH3 | neoC5; 2,2-dimethylpropane
isohexane | C6H14 | 107-83-5 | | i-hexane; iC6; 2-methylpentane; i-C6H14
isooctane | C8H18 | 540-84-1 | C8H18,isooctane | i-octane; iC8; 2,2,4-trimethylpentane; i-C8H18
cyclopentane | C5H10 | 287-92-3 | C5H10,cyclo- | cC5
cyclohexane | C6H12 | 110-82-7 | C6H12,cyclo- | cC6
methylcyclohexane | C7H14 | 108-87-2 | | MCH
ethylene | C2H4 | 74-85-1 | C2H4 | ethene
propylene | C3H6 | 115-07-1 | C3H6,propylene | propene
1-butene | C4H8 | 106-98-9 | C4H8,1-butene | but-1-ene
isobutene | C4H8 | 115-11-7 | C4H8,isobutene | isobutylene; 2-methylpropene
acetylene | C2H2 | 74-86-2 | C2H2,acetylene | ethyne
benzene | C6H6 | 71-43-2 | C6H6 |
toluene | C7H8 | 108-88-3 | C7H8 | methylbenzene
ethylbenzene | C8H10 | 100-41-4 | C8H10,ethylbenz |
o-xylene | C8H10 | 95-47-6 | | 1,2-dimethylbenzene
m-xylene | C8H10 | 108-38-3 | | 1,3-dimethylbenzene
p-xylene | C8H10 | 106-42-3 | | 1,4-dimethylbenzene
n-propylbenzene | C9H12 | 103-65-1 | | propylbenzene
1,2,4-trimethylbenzene | C9H12 | 95-63-6 | | pseudocumene
naphthalene | C10H8 | 91-20-3 | C10H8,naphthale |
methanol | CH4O | 67-56-1 | CH3OH | CH3OH; MeOH; methyl alcohol
ethanol | C2H6O | 64-17-5 | C2H5OH | C2H5OH; EtOH; ethyl alcohol
1-propanol | C3H8O | 71-23-8 | C3H8O,1propanol | n-propanol
2-propanol | C3H8O | 67-63-0 | C3H8O,2propanol | isopropanol; IPA
1-butanol | C4H10O | 71-36-3 | | n-butanol
dimethyl ether | C2H6O | 115-10-6 | CH3OCH3 | DME; CH3OCH3; methoxymethane
acetone | C3H6O | 67-64-1 | C3H6O,acetone | propanone
formaldehyde | CH2O | 50-00-0 | HCHO,formaldehy | HCHO; methanal
hydrogen | H2 | 1333-74-0 | H2 | normal hydrogen
helium | He | 7440-59-7 | He | helium-4
neon | Ne | 7440-01-9 | Ne |
argon | Ar | 7440-37-1 | Ar |
krypton | Kr | 7439-90-9 | Kr |
xenon | Xe | 7440-63-3 | Xe |
nitrogen | N2 | 7727-37-9 | N2 |
oxygen | O2 | 7782-44-7 | O2 |
fluorine | F2 | 7782-41-4 | F2 |
water | H2O | 7732-18-5 | H2O | steam
carbon monoxide | CO | 630-08-0 | CO |
carbon dioxide | CO2 | 124-38-9 | CO2 |
hydrogen sulfide | H2S | 7783-06-4 | H2S | hydrogen sulphide
sulfur dioxide | SO2 | 7446-09-5 | SO2 | sulphur dioxide
carbonyl sulfide | COS | 463-58-1 | COS | OCS; carbonyl sulphide
sulfur hexafluoride | SF6 | 2551-62-4 | SF6 | sulphur hexafluoride
hydrogen chloride | HCl | 7647-01-0 | HCL |
ammonia | NH3 | 7664-41-7 | NH3 |
nitric oxide | NO | 10102-43-9 | NO | nitrogen monoxide
nitrous oxide | N2O | 10024-97-2 | N2O |
nitrogen dioxide | NO2 | 10102-44-0 | NO2 |
dinitrogen tetroxide | N2O4 | 10544-72-6 | N2O4 | NTO; nitrogen tetroxide
hydrazine | N2H4 | 302-01-2 | N2H4 |
hydrogen peroxide | H2O2 | 7722-84-1 | H2O2 |
hydroxyl | OH | 3352-57-6 | OH |
atomic hydrogen | H | 12385-13-6 | H |
atomic oxygen | O | 17778-80-2 | O |
"""

# Radicals have no critical point. NO2 and N2O4 both get that of their reacting mixture.
IDEAL_GAS_ONLY = ("hydroxyl", "atomic hydrogen", "atomic oxygen")


# The rest go into more-species.json. These come from the same sources as those above.
_MORE = """
n-heptadecane | C17H36 | 629-78-7 | | heptadecane; nC17; C17; n-C17H36
n-octadecane | C18H38 | 593-45-3 | | octadecane; nC18; C18; n-C18H38
n-nonadecane | C19H40 | 629-92-5 | | nonadecane; nC19; C19; n-C19H40
n-eicosane | C20H42 | 112-95-8 | | eicosane; icosane; n-icosane; nC20; C20; n-C20H42
tetralin | C10H12 | 119-64-2 | | tetrahydronaphthalene; 1,2,3,4-tetrahydronaphthalene
"""
# These come from ChemSep.
_CHEMSEP = """
ethylene glycol | C2H6O2 | 107-21-1 | | MEG; EG; monoethylene glycol; 1,2-ethanediol
diethylene glycol | C4H10O3 | 111-46-6 | | DEG
triethylene glycol | C6H14O4 | 112-27-6 | | TEG
1,3,5-trimethylbenzene | C9H12 | 108-67-8 | | mesitylene
1-methylnaphthalene | C11H10 | 90-12-0 | | alpha-methylnaphthalene; AMN; 1-MN
cis-decalin | C10H18 | 493-01-6 | | cis-decahydronaphthalene
trans-decalin | C10H18 | 493-02-7 | | trans-decahydronaphthalene; decalin; decahydronaphthalene
"""
# No one source has all of these: see fuels.py.
_FUELS = """
isocetane | C16H34 | 4390-04-9 | | HMN; heptamethylnonane; 2,2,4,4,6,8,8-heptamethylnonane; iC16
JP-10 | C10H16 | 2825-82-3 | JP-10(g) | exo-tetrahydrodicyclopentadiene; exo-THDCPD
methylhydrazine | CH6N2 | 60-34-4 | | MMH; monomethylhydrazine; CH3NHNH2
1,1-dimethylhydrazine | C2H8N2 | 57-14-7 | | UDMH; unsymmetrical dimethylhydrazine
"""
# And these from their reference equations: CoolProp's name, ours if it differs, and aliases.
_REFERENCE = """
Air | air | dry air; R729
ParaHydrogen | parahydrogen | pH2; para-H2; p-hydrogen; R702p
OrthoHydrogen | orthohydrogen | oH2; ortho-H2; o-hydrogen
Deuterium | deuterium | D2
ParaDeuterium | paradeuterium | pD2
OrthoDeuterium | orthodeuterium | oD2
HeavyWater | heavy water | D2O; deuterium oxide
Chlorine | chlorine |
CycloPropane | cyclopropane | RC270
Propyne | propyne | methylacetylene
cis-2-Butene | cis-2-butene |
trans-2-Butene | trans-2-butene |
DiethylEther | diethyl ether | DEE; ethoxyethane; R610
EthyleneOxide | ethylene oxide | oxirane
Tetrahydrofuran | tetrahydrofuran | THF
DimethylCarbonate | dimethyl carbonate | DMC
PropyleneGlycol | propylene glycol | PG; MPG; propane-1,2-diol; 1,2-propanediol
VinylChloride | vinyl chloride | chloroethene; R1140
Dichloroethane | 1,2-dichloroethane | R150
MethylPalmitate | methyl palmitate |
MethylStearate | methyl stearate |
MethylOleate | methyl oleate |
MethylLinoleate | methyl linoleate |
MethylLinolenate | methyl linolenate |
n-Perfluorobutane | perfluorobutane | n-perfluorobutane
n-Perfluoropentane | perfluoropentane | n-perfluoropentane
n-Perfluorohexane | perfluorohexane | n-perfluorohexane
Novec649 | Novec 649 | Novec 1230; FK-5-1-12
MM | | hexamethyldisiloxane
MDM | | octamethyltrisiloxane
MD2M | | decamethyltetrasiloxane
MD3M | | dodecamethylpentasiloxane
MD4M | | tetradecamethylhexasiloxane
D4 | | octamethylcyclotetrasiloxane
D5 | | decamethylcyclopentasiloxane
D6 | | dodecamethylcyclohexasiloxane
R11 | | trichlorofluoromethane
R12 | | dichlorodifluoromethane
R13 | | chlorotrifluoromethane
R13I1 | | trifluoroiodomethane; CF3I
R14 | | tetrafluoromethane; carbon tetrafluoride
R21 | | dichlorofluoromethane
R22 | | chlorodifluoromethane
R23 | | trifluoromethane; fluoroform
R32 | | difluoromethane
R40 | | chloromethane; methyl chloride
R41 | | fluoromethane
R113 | |
R114 | |
R115 | | chloropentafluoroethane
R116 | | hexafluoroethane
R123 | |
R124 | |
R125 | | pentafluoroethane
R134a | | 1,1,1,2-tetrafluoroethane; HFC-134a
R141b | |
R142b | |
R143a | | 1,1,1-trifluoroethane
R152A | R152a | 1,1-difluoroethane
R161 | | fluoroethane
R218 | | octafluoropropane
R227EA | R227ea |
R236EA | R236ea |
R236FA | R236fa |
R245ca | |
R245fa | |
R365MFC | R365mfc |
RC318 | | octafluorocyclobutane
HFE143m | RE143a | HFE-143m
R1123 | | trifluoroethylene
R1130(E) | | R1130E; trans-1,2-dichloroethene
R1132(E) | | R1132E; trans-1,2-difluoroethene
R1132a | | 1,1-difluoroethene; vinylidene fluoride
R1224YDZ | R1224yd(Z) | R1224ydZ
R1233zd(E) | | R1233zdE; R1233zd
R1234yf | | 2,3,3,3-tetrafluoropropene; HFO-1234yf
R1234ze(E) | | R1234zeE; R1234ze
R1234ze(Z) | | R1234zeZ
R1243zf | | 3,3,3-trifluoropropene
R1336mzz(E) | | R1336mzzE
R1336mzz(Z) | | R1336mzzZ
"""
# More names for the species of species.json, most of them refrigerant numbers.
MORE_ALIASES = {
    "methane": ["R50"],
    "ethane": ["R170"],
    "propane": ["R290"],
    "n-butane": ["R600"],
    "isobutane": ["R600a"],
    "n-pentane": ["R601"],
    "isopentane": ["R601a"],
    "ethylene": ["R1150"],
    "propylene": ["R1270"],
    "dimethyl ether": ["RE170"],
    "1-propanol": ["propan-1-ol"],
    "2-propanol": ["propan-2-ol", "isopropyl alcohol"],
    "1-butanol": ["butan-1-ol"],
    "hydrogen": ["R702", "LH2", "GH2"],
    "helium": ["R704"],
    "ammonia": ["R717"],
    "water": ["R718"],
    "neon": ["R720"],
    "nitrogen": ["R728", "LN2", "GN2"],
    "oxygen": ["R732", "LOX", "GOX"],
    "argon": ["R740"],
    "carbon dioxide": ["R744"],
    "nitrous oxide": ["R744a"],
    "sulfur dioxide": ["R764"],
}


def _rows(table: str) -> list[list[str]]:
    return [[part.strip() for part in line.split("|")] for line in table.strip().splitlines()]


def _aliases(text: str) -> tuple[str, ...]:
    return tuple(alias.strip() for alias in text.split(";") if alias)


def _entries(table: str) -> list[Entry]:
    return [
        Entry(name, formula, cas, nasa or None, _aliases(aliases))
        for name, formula, cas, nasa, aliases in _rows(table)
    ]


def entries() -> list[Entry]:
    """The species of species.json."""
    return _entries(_TABLE)


def more_entries() -> list[Entry]:
    return _entries(_MORE)


def chemsep_entries() -> list[Entry]:
    return _entries(_CHEMSEP)


def fuel_entries() -> list[Entry]:
    return _entries(_FUELS)


def reference_fluids() -> dict[str, tuple[str, tuple[str, ...]]]:
    """Our name and the aliases, by CoolProp's name."""
    return {fluid: (name or fluid, _aliases(aliases)) for fluid, name, aliases in _rows(_REFERENCE)}
