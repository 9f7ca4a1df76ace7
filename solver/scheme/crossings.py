"""The mass and energy that a step takes out through the domain's boundaries."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at
from vleflow.solver.mesh.boundaries import INFLOW
from vleflow.solver.mesh.layout import (
    FIXED_ROWS,
    GRUENEISEN,
    LEFT_WEIGHT,
    PRESSURE,
    RIGHT_WEIGHT,
    ROW,
    SPECIES,
    STIFFNESS,
    VOLUME,
    WORK,
    Layout,
    P,
)
from vleflow.solver.scheme.energy import density_and_datum
from vleflow.solver.scheme.freeze import ENERGY, MASSES, Closed
from vleflow.solver.scheme.sweep import Arrays


@kernel
def crossings(
    layout: Layout, arrays: Arrays, closed: Closed, faces: np.ndarray, inflows: np.ndarray,
    start: np.ndarray, left: np.ndarray,
) -> None:  # fmt: skip
    """Fill the ENERGY and MASSES of `left`, while the closure still holds the step's `start`.

    Double flux has no flux of internal energy. There, what crosses has the energy that the frozen
    model of the cell inside gives it, and an inflow has its own.
    """
    plane, species = layout.plane, layout.species
    for k in range(len(left)):
        left[k] = 0.0
    for n in range(len(faces)):
        face = faces[n]
        if face.area == 0.0:
            continue
        area = face.area if face.outward > 0 else -face.area
        flux, diffusive = arrays.edges[face.edge], arrays.diffusive_edges[face.edge]
        mass = 0.0
        for k in range(species):
            mass += flux[FIXED_ROWS + k]
            left[MASSES + k] += area * (flux[FIXED_ROWS + k] + diffusive[FIXED_ROWS + k])
        if layout.carried > species:
            internal = flux[FIXED_ROWS + species]
        else:
            cell, model = at(start, face.cell), at(arrays.frozen, face.cell)
            G, K = model[GRUENEISEN * plane], model[STIFFNESS * plane]
            rho, base = density_and_datum(layout, cell, closed.datum)
            e0 = at(closed.e, face.cell)[0] - (base + (cell[P * plane] + K) / G) / rho
            internal = (flux[PRESSURE // ROW] + K * flux[VOLUME // ROW]) / G + e0 * mass
            if face.kind == INFLOW:
                outside = inflows[face.inflow]
                excess = outside[SPECIES + species] - (outside[P] + K) / G
                for k in range(species):
                    excess -= e0 * outside[SPECIES + k]
                internal += excess * flux[(RIGHT_WEIGHT if area > 0.0 else LEFT_WEIGHT) // ROW]
        left[ENERGY] += area * (internal + flux[WORK // ROW] + diffusive[WORK // ROW])
