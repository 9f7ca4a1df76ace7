"""The highest and the lowest values in a flow, from which refinement takes its scales."""

import math

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at, running_max
from vleflow.solver.mesh.layout import Layout, Segment, nth_row
from vleflow.solver.problem.parts import Array
from vleflow.solver.scheme.flow import Flow
from vleflow.solver.scheme.segments import Arrays, place_of, volumes_at


def extremes_of(values: Array) -> Array:
    """Return the highest value of each plane in some cells, and the negatives of the lowest."""
    return np.array([np.fmax.reduce(each, axis=1, initial=-np.inf) for each in (values, -values)])


def extremes_in(flow: Flow) -> Array:
    """Return the `extremes_of` a state's planes before its energy, in the cells that hold fluid."""
    by_row = np.empty((flow.layout.energy, flow.blocks.row_count, 2))
    flow.by_rows(_span_rows, flow.arrays, flow.state, by_row)
    return extremes_of(by_row.reshape(len(by_row), -1))


@kernel
def _span_rows(
    common: Layout, arrays: Arrays, state: Array, spans: Array, _: Array, bottom: int, top: int
) -> None:
    """Write the lowest and the highest value of each plane in each row, or NaN in a body."""
    for n in range(bottom, top):
        layout, j = nth_row(common, arrays.rows, n)
        whole = Segment(j, 0, layout.nx)
        width, cell = volumes_at(layout, arrays, whole)[0], place_of(layout, whole)[2]
        for k in range(len(spans)):
            q, low, high = at(state, k * layout.plane + cell), -math.inf, -math.inf
            for i in range(layout.nx):
                low = running_max(low, -q[i] if width[i] > 0.0 else -math.inf)
                high = running_max(high, q[i] if width[i] > 0.0 else -math.inf)
            spans[k, n, 0], spans[k, n, 1] = (-low, high) if -low <= high else (math.nan, math.nan)
