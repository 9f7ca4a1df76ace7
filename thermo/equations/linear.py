"""Solves the workspace's small linear system by LU. Calling LAPACK would cost more than that."""

import numpy as np

from vleflow._jit.decorators import Record
from vleflow._jit.intrinsics import LANES, add_lanes
from vleflow.thermo.equations.workspace import routine


@routine
def factor(ws: Record, n: int) -> float:
    """Factor the leading n by n part of `ws.jacobian`. Returns the determinant's sign, or 0."""
    sign = 1.0
    for c in range(LANES):
        ws.pivot_row[n + c] = 0.0
    for k in range(n):
        best, largest = k, abs(ws.jacobian[k, k])
        for r in range(k + 1, n):
            if abs(ws.jacobian[r, k]) > 4.0 * largest:  # a swap costs more than this slack does
                best, largest = r, abs(ws.jacobian[r, k])
        if not 0.0 < largest < np.inf:
            return 0.0
        ws.rows[k] = best
        if best != k:
            sign = -sign
            for c in range(n):
                ws.jacobian[k, c], ws.jacobian[best, c] = ws.jacobian[best, c], ws.jacobian[k, c]
        inverse = 1.0 / ws.jacobian[k, k]
        sign = -sign if inverse < 0.0 else sign
        ws.jacobian[k, k] = inverse
        # Whole vectors reach past both ends of the part to eliminate, so this copy is zero there.
        ws.pivot_row[k] = 0.0
        for c in range(k + 1, n):
            ws.pivot_row[c] = ws.jacobian[k, c]
        for r in range(k + 1, n):
            multiple = ws.jacobian[r, k] * inverse
            if multiple != 0.0:
                for c in range((k + 1) & -LANES, n, LANES):
                    add_lanes(ws.jacobian[r], c, -multiple, ws.pivot_row, c)
                ws.jacobian[r, k] = multiple
    return sign


@routine
def solve(ws: Record, n: int) -> None:
    """Replace the right-hand side in `ws.step` by the solution."""
    x = ws.step
    for k in range(n):
        x[k], x[ws.rows[k]] = x[ws.rows[k]], x[k]
    for r in range(n):
        total = x[r]
        for c in range(r):
            total -= ws.jacobian[r, c] * x[c]
        x[r] = total
    for r in range(n - 1, -1, -1):
        total = x[r]
        for c in range(n - 1, r, -1):
            total -= ws.jacobian[r, c] * x[c]
        x[r] = total * ws.jacobian[r, r]
