"""The order of the closure's outputs: in a cell's planes, and in a record of the table.

Energies and enthalpies of the mixture are sensible: less each species' `energy_datum`.
"""

from numba.extending import register_jitable

# CONJUGATE is the one of e, p and v that the query leaves open. LIQUID_MASS is the first of the
# species' masses in the liquids, per mass of the mixture.
TEMPERATURE, CONJUGATE, PHASES, SOUND_SPEED, GRUENEISEN, BETA, LIQUID_VOLUME, LIQUID_MASS = range(8)


@register_jitable
def cv_at(species: int) -> int:
    """Return the index of cv. With transport, the partial enthalpies and swellings follow it."""
    return LIQUID_MASS + species


@register_jitable
def viscosity_at(species: int) -> int:
    """Return the index of the viscosity. The conductivity and the diffusivities follow it."""
    return LIQUID_MASS + 3 * species + 1


def output_count(species: int, partials: bool, transport: bool) -> int:
    """Return the number of outputs."""
    if transport:
        return viscosity_at(species) + 2 + species
    return viscosity_at(species) if partials else cv_at(species)
