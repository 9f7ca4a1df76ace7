"""The turbulence that enters, and the faces that no eddy crosses.

k = 3/2 (intensity |u|)^2,    epsilon = C_mu^(3/4) k^(3/2) / length_scale
"""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at
from vleflow.solver.mesh.boundaries import INFLOW, MIRROR, OUTFLOW, GhostCells
from vleflow.solver.mesh.layout import (
    EDDY_VISCOSITY,
    FIXED_ROWS,
    ROW,
    SPECIES,
    VOLUME,
    Layout,
    U,
    V,
    density_at,
)
from vleflow.solver.physics.turbulence.constants import C_MU
from vleflow.solver.problem.contradictions import INLETS
from vleflow.solver.problem.settings import Settings
from vleflow.solver.problem.turbulence import QUIET_EPSILON, QUIET_K, entering

# A face of `GhostCells.faces`, and what enters there. A no-slip wall has no length scale.
INLET = np.dtype([("face", np.int64), ("intensity", np.float64), ("length_scale", np.float64)])


def inlets_of(settings: Settings, ghosts: GhostCells) -> np.ndarray:
    """List a rank's faces that are neither mirrors nor outflows."""
    faces = ghosts.faces
    inlets = np.zeros(len(faces), INLET)
    inlets["face"] = np.arange(len(faces))
    for each in ghosts.conditions:
        if each.boundary.kind in INLETS:
            side = faces["side"][each.faces[0]]
            given = entering(each.boundary, side, settings.grid, settings.boundaries)
            inlets["intensity"][each.faces], inlets["length_scale"][each.faces] = given
    return inlets[~np.isin(faces["kind"], (MIRROR, OUTFLOW)) & (faces["area"] > 0)]


@kernel
def feed(
    layout: Layout, inlets: np.ndarray, faces: np.ndarray, outside: np.ndarray, state: np.ndarray,
    imposed: np.ndarray, medium: np.ndarray,
) -> None:  # fmt: skip
    """Give what enters its k and epsilon, and make the mean nu_t of these faces 0."""
    plane, first = layout.plane, layout.turbulence
    for n in range(len(inlets)):
        inlet = inlets[n]
        face, stream = faces[inlet.face], at(outside, inlet.face * outside.shape[1])
        nu = at(medium, EDDY_VISCOSITY * plane + face.cell)
        nu[face.outward] = -nu[0]
        if inlet.length_scale == 0.0:
            continue
        flux = at(imposed, face.border * imposed.shape[1])
        squared = stream[U] ** 2 + stream[V] ** 2
        squared += 0.0 if face.kind == INFLOW else (flux[VOLUME // ROW] / face.open_share) ** 2
        k = 1.5 * inlet.intensity**2 * squared
        values = QUIET_K + k, QUIET_EPSILON + C_MU**0.75 * k**1.5 / inlet.length_scale
        for own in range(2):
            if face.kind == INFLOW:
                stream[first + own] = values[own] * density_at(layout, stream, 1)
                for layer in range(1, layout.ghosts_x + 1):
                    ghost = at(state, face.cell + layer * face.outward)
                    ghost[(first + own) * plane] = values[own] * density_at(layout, ghost, plane)
            elif flux[VOLUME // ROW] * face.outward < 0.0:
                carried = at(flux, FIXED_ROWS - SPECIES)  # numbered as a state's planes are
                carried[first + own] = values[own] * density_at(layout, carried, 1)
