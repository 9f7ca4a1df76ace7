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

# Radicals have no critical point. That of the reacting mixture of NO2 and N2O4 goes with NO2.
IDEAL_GAS_ONLY = ("hydroxyl", "atomic hydrogen", "atomic oxygen", "dinitrogen tetroxide")


def entries() -> list[Entry]:
    found = []
    for line in _TABLE.strip().splitlines():
        name, formula, cas, nasa, aliases = (part.strip() for part in line.split("|"))
        listed = tuple(alias.strip() for alias in aliases.split(";") if alias)
        found.append(Entry(name, formula, cas, nasa or None, listed))
    return found
