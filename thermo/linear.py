"""LU factors of the small matrix in a workspace. A call of LAPACK would cost more than the work."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from vleflow._jit import Record
from vleflow.thermo.workspace import routine

_LANES = 4


@intrinsic
def _subtract_lanes(typing_context: Any, target: Any, source: Any, multiple: Any, at: Any) -> Any:
    """target[at : at + 4] -= multiple * source[at : at + 4], as one vector instruction."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = ir.VectorType(ir.DoubleType(), _LANES)
        into, other = (
            builder.bitcast(
                builder.gep(context.make_array(kind)(context, builder, array).data, [values[3]]),
                lanes.as_pointer(),
            )
            for kind, array in zip(signature.args[:2], values[:2], strict=True)
        )
        spread = lanes(None)
        for lane in range(_LANES):
            spread = builder.insert_element(spread, values[2], ir.IntType(32)(lane))
        product = builder.fmul(spread, builder.load(other, align=8), flags=("contract",))
        result = builder.fsub(builder.load(into, align=8), product, flags=("contract",))
        builder.store(result, into, align=8)

    return numba.void(target, source, numba.f8, numba.i8), generate


@routine
def factor(ws: Record, n: int) -> float:
    """Factor the leading n by n part of `ws.jacobian`. Returns the determinant's sign, or 0."""
    sign = 1.0
    for c in range(_LANES):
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
                for c in range((k + 1) & -_LANES, n, _LANES):
                    _subtract_lanes(ws.jacobian[r], ws.pivot_row, multiple, c)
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
