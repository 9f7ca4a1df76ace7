"""A face of the boundary that is open on a share s of its area, and a wall on the rest.

The cell behind it holds a jet and still fluid side by side. It carries the jet's momentum at

    u = U sqrt(s rho_jet / rho)

and neither that speed nor its gap to the jet's U is a sound wave. A Riemann problem would take them
for one, and brake the jet with rho c u. So the opening meets the U that the cell's u stands for,
and the wall meets only what moves against it. Speeds are counted outwards.
"""

import math

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import row_routine
from vleflow.solver.mesh.layout import (
    DENSITY,
    FIXED_ROWS,
    NORMAL,
    OPEN_SHARE,
    PRESSURE,
    ROW,
    SOUND,
    Layout,
)
from vleflow.solver.scheme.fluxes import carry, hllc


@device
def at_opening(u: float, rho: float, jet_rho: float, share: float) -> float:
    """Return the speed that the open `share` of a face meets, where its cell has u and rho."""
    return min(u, u * math.sqrt(rho / (share * jet_rho))) if u < 0.0 and share < 1.0 else u


@device
def on_wall(p: float, u: float, rho: float, c: float) -> float:
    """Return the pressure on the rest of the face. Its rise fades out towards Mach 1."""
    return p + rho * c * max(u, 0.0) * max(1.0 - (u / c) ** 2, 0.0)


@row_routine
def impose(
    layout: Layout, imposed: Pointer, border: int, count: int, left: Pointer, right: Pointer,
    outward: float, flux: Pointer,
) -> None:  # fmt: skip
    """Put an open boundary's own fluxes in `count` faces, from the one numbered `border`.

    An inflow and an outflow have none, and keep those of the face values where they are all open.
    """
    rows = FIXED_ROWS + layout.carried
    inner, outer = (left, right) if outward > 0.0 else (right, left)
    for i in range(count):
        given = at(imposed, (layout.border + border + i) * rows)
        if not math.isnan(given[0]):
            for k in range(rows):
                flux[k * ROW + i] = given[k]
        elif given[OPEN_SHARE] < 1.0:
            share, u, rho = given[OPEN_SHARE], outward * inner[NORMAL + i], inner[DENSITY + i]
            inner[NORMAL + i] = outward * at_opening(u, rho, outer[DENSITY + i], share)
            hllc(at(left, i), at(right, i), 1, at(flux, i))
            carry(layout, at(left, i), at(right, i), 1, at(flux, i))
            inner[NORMAL + i] = outward * u
            for k in range(rows):
                flux[k * ROW + i] *= share
            wall = on_wall(inner[PRESSURE + i], u, rho, inner[SOUND + i])
            flux[NORMAL + i] += (1.0 - share) * wall
