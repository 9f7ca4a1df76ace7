"""An `outflow` with `p`: surroundings at that pressure, which let waves out.

At the face the incoming wave is p - rho c u = p_far - rho c U, where u points outwards and U is a
mean of u over time. An outgoing wave does not change U at once, and so meets no echo. In the long
run U = u, and p = p_far. In 1D this is the relaxation of Poinsot and Lele (J. Comput. Phys. 101,
104). In 2D a flow along the side cannot push p away, as it does if the ghost cell is only a copy.
"""

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow.solver.mesh.layout import SPECIES, C, Layout, P, U, V, density_at, within

# Poinsot and Lele's sigma. More pulls the pressure back sooner, and reflects more of a long wave.
RELAXATION = 0.5
# The incoming wave changes a ghost cell's density by no more than this share.
_STRONGEST_WAVE = 0.25


@device
def _compress(layout: Layout, source: Pointer, stride: int, share: float, ghost: Pointer) -> None:
    """Give the ghost cell what the `source` carries, made denser by a `share` on its isentrope."""
    p = source[P * stride]
    for k in range(SPECIES, SPECIES + layout.carried):
        work = p if k == layout.energy else 0.0
        ghost[k * layout.plane] = source[k * stride] + share * (source[k * stride] + work)


@device
def send_wave(layout: Layout, face: Record, mean: float, ambient: Pointer, ghost: Pointer) -> None:
    """Add the incoming wave to a copy of the cell inside. What flows in is the `ambient` fluid."""
    plane, sign = layout.plane, 1.0 if face.outward > 0 else -1.0
    normal, tangent = (U, V) if abs(face.outward) == 1 else (V, U)
    p, c, u = ghost[P * plane], ghost[C * plane], sign * ghost[normal * plane]
    if u >= c:
        return
    rho = density_at(layout, ghost, plane)
    compression = within(0.5 * ((face.p - p) / (rho * c) + u - mean) / c, _STRONGEST_WAVE)
    p, u = max(p + compression * rho * c * c, 0.5 * p), u - compression * c
    squeeze = (p - ambient[P]) / (density_at(layout, ambient, 1) * ambient[C] ** 2)
    # A fluid that started far from this pressure says nothing of the surroundings.
    if u < 0.0 and abs(p - ambient[P]) < 2.0 * _STRONGEST_WAVE * p:
        _compress(layout, ambient, 1, within(squeeze, _STRONGEST_WAVE), ghost)
        ghost[tangent * plane], ghost[C * plane] = ambient[tangent], ambient[C]
    else:
        _compress(layout, ghost, plane, compression, ghost)
    ghost[P * plane], ghost[normal * plane] = p, sign * u


@kernel
def follow_flow(
    layout: Layout, faces: np.ndarray, chosen: np.ndarray, state: np.ndarray, dt: float,
    means: np.ndarray,
) -> None:  # fmt: skip
    """Advance the `chosen` faces' mean speeds over a step. With dt = 0, start them anew.

    As the fluid leaves it takes U along, towards the value that would send no wave. So a vortex or
    the head of a jet passes freely, and the more so the faster it is.
    """
    plane = layout.plane
    for n in chosen:
        face = faces[n]
        cell, sign = at(state, face.cell), 1.0 if face.outward > 0 else -1.0
        c, u = cell[C * plane], sign * cell[(U if abs(face.outward) == 1 else V) * plane]
        excess = (cell[P * plane] - face.p) / (density_at(layout, cell, plane) * c)
        silent, mach = u - excess, min(max(u / c, -0.5), 1.0)
        passed = 1.0 if dt == 0.0 or u >= c else min(max(u, 0.0) * dt * face.per_width, 1.0)
        mean = means[n] + passed * (silent - means[n])
        mean += dt * RELAXATION * c * (1.0 + mach) * excess / face.length
        means[n] = silent + within(mean - silent, 2.0 * _STRONGEST_WAVE * c)
