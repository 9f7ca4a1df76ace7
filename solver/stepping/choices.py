"""From the methods that a run names to what its kernels branch on and call."""

from importlib import import_module

import numpy as np

from vleflow._jit.dispatch import routine_address
from vleflow.solver.mesh.boundaries import OPEN_KINDS, sides_with
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.grid import Block
from vleflow.solver.mesh.layout import SPECIES, Layout
from vleflow.solver.problem.methods import FLUXES, RECONSTRUCTIONS, SCALARS, SOURCES
from vleflow.solver.problem.parts import SIDES
from vleflow.solver.problem.settings import Settings

# A flux that smears an edge at rest works against the sharpening for ever. In full, that would
# drive the edge along the grid's lines and diagonals, and make an octagon of a drop.
_STEEPNESS_IF_SMEARED = 0.35
_EDGE_REACH = 2  # the neighbours on each side that tell an edge from a resolved layer


def ghost_layers(settings: Settings) -> int:
    """The first ghost cell is reconstructed too, so it needs its whole stencil."""
    numerics = settings.numerics
    return 1 + max(RECONSTRUCTIONS[numerics.reconstruction].reach, _EDGE_REACH * numerics.sharpen)


def scalar_planes(settings: Settings) -> dict[str, int]:
    """The plane of each scalar that the run carries."""
    carried = (name for name, needed in SCALARS.items() if needed(settings))
    return {name: plane for plane, name in enumerate(carried, _energy_plane(settings) + 1)}


def source_row(settings: Settings, name: str) -> int:
    """The row of a source's parameters, among the run's."""
    return [own for own, each in SOURCES.items() if len(each.parameters(settings))].index(name)


def source_terms(settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """The addresses of the run's sources, and a row of parameters for each."""
    given = [(each.routine, each.parameters(settings)) for each in SOURCES.values()]
    given = [(routine, values) for routine, values in given if len(values)]
    parameters = np.zeros((len(given), max((len(values) for _, values in given), default=0)))
    for row, (_, values) in zip(parameters, given, strict=True):
        row[: len(values)] = values
    return np.array([address_of(routine) for routine, _ in given], np.int64), parameters


def make_layout(settings: Settings, block: Block, ranks: Decomposition) -> Layout:
    """The block's layout. It loads the routines of the flux and the reconstruction."""
    numerics, species = settings.numerics, len(settings.fluid.names)
    flux, reconstruction = FLUXES[numerics.flux], RECONSTRUCTIONS[numerics.reconstruction]
    ducted = block.has_cross_sections
    would_facet = flux.smears and min(settings.grid.shape) > _EDGE_REACH
    return Layout(
        nx=int(block.nx),
        ny=int(block.ny),
        ghosts_x=block.ghosts[1],
        ghosts_y=block.ghosts[0],
        row=int(block.shape[1]),
        plane=int(block.shape[0] * block.shape[1]),
        species=species,
        carried=species + 1 + len(scalar_planes(settings)),
        energy=_energy_plane(settings),
        axisymmetric=block.axisymmetric,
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
        open_sides=sides_with(settings, ranks, (*OPEN_KINDS, *_partly_open_kinds(settings))),
        # Numerical diffusion would pump mass through an inflow, and drag on a no-slip wall.
        tight_sides=sides_with(settings, ranks, ("inflow", "no-slip")),
    )


def _partly_open_kinds(settings: Settings) -> list[str]:
    """A side with a wall's patch, or a wall with a patch, may have faces that are partly open."""
    sides = [getattr(settings.boundaries, name) for name in SIDES]
    return [patch.kind for side in sides for patch in side.patches]


def _energy_plane(settings: Settings) -> int:
    return SPECIES + len(settings.fluid.names)


def address_of(routine: str) -> int:
    """Load a row routine of `solver/scheme`, named as in `methods`."""
    module, name = routine.rsplit(".", 1)
    return routine_address(getattr(import_module(f"vleflow.solver.scheme.{module}"), name))
