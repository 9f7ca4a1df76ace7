"""One dimension with a cross-section A(x): a duct, or the shells of a sphere.

    d(q A)/dt + d(F A)/dx = 0,    d(rho u A)/dt + d((rho u^2 + p) A)/dx = p dA/dx.

Each routine takes the `metrics` of a segment's first cell, and stands in for the plain divergence.
"""

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.grid import FACE_AREA, MEASURE, PER_WIDTH
from vleflow.solver.mesh.layout import (
    CARRIED,
    LEFT_WEIGHT,
    MOMENTUM_X,
    NORMAL,
    PRESSURE,
    ROW,
    UPPER,
    VISCOSITY,
    WORK,
    Layout,
    U,
)


@device
def _divergence(
    layout: Layout, metrics: Pointer, flux: Pointer, dt: float, count: int, change: Pointer
) -> None:
    area, volume = at(metrics, FACE_AREA * layout.metric), at(metrics, MEASURE * layout.metric)
    for offset in range(0, CARRIED + layout.carried * ROW, ROW):
        if LEFT_WEIGHT <= offset < CARRIED:
            continue
        F, result = at(flux, offset), at(change, offset)
        for i in range(count):
            result[i] = -dt * (area[i + 1] * F[i + 1] - area[i] * F[i]) / volume[i]


@row_routine
def convect(
    layout: Layout, metrics: Pointer, faces: Pointer, flux: Pointer, dt: float, count: int,
    change: Pointer,
) -> None:  # fmt: skip
    """Write the change that the inviscid fluxes make. `faces` begins with the first cell.

    The wall's pressure is that of the cell's own profile, so that rest stays exactly rest.
    """
    _divergence(layout, metrics, flux, dt, count, change)
    area, volume = at(metrics, FACE_AREA * layout.metric), at(metrics, MEASURE * layout.metric)
    per_dx, F, p = at(metrics, PER_WIDTH * layout.metric), at(flux, NORMAL), at(faces, PRESSURE)
    for i in lanes(count):
        beyond_p = area[i + 1] * (F[i + 1] - p[UPPER + i]) - area[i] * (F[i] - p[i])
        change[MOMENTUM_X + i] = -dt * (beyond_p / volume[i] + (p[UPPER + i] - p[i]) * per_dx[i])


@row_routine
def diffuse(
    layout: Layout, metrics: Pointer, cell: Pointer, medium: Pointer, flux: Pointer, dt: float,
    count: int, change: Pointer,
) -> None:  # fmt: skip
    """Write the change that the diffusive fluxes make, with the strain across the axis.

    The fluid spreads alike in both directions across it, where the stress is -tau / 2.
    """
    area, volume = at(metrics, FACE_AREA * layout.metric), at(metrics, MEASURE * layout.metric)
    per_dx = at(metrics, PER_WIDTH * layout.metric)
    u, mu = at(cell, U * layout.plane), at(medium, VISCOSITY * layout.plane)
    for i in lanes(count + 1):
        slope = 0.5 * (
            (area[i + 1] - area[i]) * per_dx[i] + (area[i] - area[i - 1]) * per_dx[i - 1]
        )
        speed = 0.5 * (u[i] + u[i - 1])
        relief = (mu[i] + mu[i - 1]) / 3.0 * speed * slope / area[i] if area[i] > 0.0 else 0.0
        flux[NORMAL + i] += relief
        flux[WORK + i] += relief * speed
    _divergence(layout, metrics, flux, dt, count, change)
    for i in lanes(count):
        inner = flux[NORMAL + i] if area[i] > 0.0 else 0.0
        stress = -0.5 * (inner + flux[NORMAL + i + 1])
        change[MOMENTUM_X + i] += dt * 0.5 * stress * (area[i + 1] - area[i]) / volume[i]
