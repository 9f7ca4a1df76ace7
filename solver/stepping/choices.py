"""From the methods that a run names to what its kernels branch on and call."""

from importlib import import_module

import numpy as np

from vleflow._jit.decorators import routine_address
from vleflow.solver.mesh.blocks import Blocks
from vleflow.solver.mesh.layout import OF_BLOCK, SPECIES, Layout
from vleflow.solver.problem.methods import FLUXES, RECONSTRUCTIONS, SCALARS, SOURCES
from vleflow.solver.problem.settings import Settings

# A flux that smears an interface at rest works against the sharpening for ever. In full, that
# would drive it along the grid's lines and diagonals, and make an octagon of a drop.
_STEEPNESS_IF_SMEARED = 0.35
_INTERFACE_REACH = 2  # the neighbours on each side that tell an interface from a resolved layer


def ghost_layers(settings: Settings) -> int:
    """The first ghost cell is reconstructed too, so it needs its whole stencil."""
    numerics = settings.numerics
    return 1 + max(
        RECONSTRUCTIONS[numerics.reconstruction].reach, _INTERFACE_REACH * numerics.sharpen
    )


def scalar_planes(settings: Settings) -> dict[str, int]:
    """The plane of each scalar that the run carries."""
    carried = (name for name, needed in SCALARS.items() if needed(settings))
    return {name: plane for plane, name in enumerate(carried, _energy_plane(settings) + 1)}


def source_row(settings: Settings, name: str) -> int:
    """The row of a source's parameters, among the run's."""
    return [own for own, each in SOURCES.items() if len(each.parameters(settings))].index(name)


def source_terms(settings: Settings, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The addresses of the run's sources, and a row of parameters for each, for so many `cells`."""
    given = [
        (each, values) for each in SOURCES.values() if len(values := each.parameters(settings))
    ]
    width = max((len(values) + each.per_cell * cells for each, values in given), default=0)
    parameters = np.zeros((len(given), width))
    for row, (_, values) in zip(parameters, given, strict=True):
        row[: len(values)] = values
    return np.array([address_of(each.routine) for each, _ in given], np.int64), parameters


def make_layout(settings: Settings, blocks: Blocks) -> Layout:
    """The rank's layout. It loads the routines of the flux and the reconstruction."""
    numerics, species = settings.numerics, len(settings.fluid.names)
    flux, reconstruction = FLUXES[numerics.flux], RECONSTRUCTIONS[numerics.reconstruction]
    levels, ducted = blocks.levels, blocks.levels.has_cross_sections
    would_facet = flux.smears and min(settings.grid.finest.shape) > _INTERFACE_REACH
    return Layout(
        **dict.fromkeys(Layout._fields[:OF_BLOCK], 0),
        ghosts_x=levels.ghosts[1],
        ghosts_y=levels.ghosts[0],
        plane=blocks.shape[0] * blocks.shape[1],
        metric=levels.x_metrics.shape[1],
        species=species,
        carried=species + 1 + len(scalar_planes(settings)),
        energy=_energy_plane(settings),
        axisymmetric=levels.axisymmetric,
        query=numerics.scheme.query,
        two_parameters=numerics.scheme.two_parameters,
        flux=address_of(flux.routine),
        smears=flux.smears,
        profile=address_of(reconstruction.routine),
        reach=reconstruction.reach,
        overshoots=reconstruction.overshoots,
        sharpen=numerics.sharpen * (_STEEPNESS_IF_SMEARED if would_facet else 1.0),
        piped=settings.pipe is not None,
        gravity_x=float(settings.gravity[0]),
        gravity_y=float(settings.gravity[1]),
        hydrostatic_faces=address_of("faces.balanced.hydrostatic") if any(settings.gravity) else 0,
        duct_faces=address_of("faces.balanced.volume_flow") if ducted else 0,
        duct_convection=address_of("duct.convect") if ducted else 0,
        duct_diffusion=address_of("duct.diffuse") if ducted and settings.transport else 0,
    )


def _energy_plane(settings: Settings) -> int:
    return SPECIES + len(settings.fluid.names)


def address_of(routine: str) -> int:
    """Load a row routine of `solver/scheme`, named as in `methods`."""
    module, name = routine.rsplit(".", 1)
    return routine_address(getattr(import_module(f"vleflow.solver.scheme.{module}"), name))
