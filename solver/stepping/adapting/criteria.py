"""Which level the flow asks for, from the jumps between neighbouring cells.

Each jump is a share of some scale, over its threshold. Above 1 it asks for a finer level. A smooth
profile's jumps halve with each level and so come to rest; those of a shock or interface do not.
"""

import math
from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.mesh.boxes import LEVEL, LOWS, shapes_of
from vleflow.solver.mesh.grid import GRAVITY, PER_WIDTH, Levels
from vleflow.solver.mesh.layout import (
    SPECIES,
    C,
    P,
    U,
    V,
    larger,
    smaller,
)
from vleflow.solver.problem.parts import Array
from vleflow.solver.problem.settings import Settings

# A cell keeps its level down to this share of a threshold. At a half, it would come and go.
_KEPT = 0.35
# The scale of p is its range in the domain, and that of speeds theirs. Neither is less than this
# share of what the run's greatest disturbance amounts to, so that its noise is not refined.
_FAINTEST = 0.02
_LEAST_DISTURBANCE = 1e-6  # of a uniform fluid, so that rounding is not refined either
_LEAVES_PER_PART = 16
_UNMARKED = 1 << 30

_LEAF = np.dtype(
    [(name, np.int64) for name in ("level", "ny", "nx", "cell", "row")]
    + [(name, np.float64) for name in ("dy", "dx", "gravity_x")]
)


class _Scales(NamedTuple):
    per_interface: float  # each `per_` is 1 over a threshold, or 0
    per_wave: float
    per_shear: float
    gravity_y: float
    species: int
    wave_level: int
    p: float = 0.0
    speed: float = 0.0
    disturbance: float = 1.0
    starting: bool = True  # a jump in the velocity is a wave, though it has not yet changed p


class Planes(NamedTuple):
    """A state, with a ghost cell around each leaf. The other two may be empty."""

    state: Array
    phases: Array
    wet: Array  # 0 in a body


class Criteria:
    """The settings' thresholds."""

    def __init__(self, settings: Settings, levels: Levels) -> None:
        refine, self._levels, self._kernels = settings.grid.refine, levels, Shortcuts()
        assert refine is not None
        self._scales = _Scales(
            per_interface=1 / (refine.edges or math.inf),
            per_wave=1 / (refine.waves or math.inf),
            per_shear=1 / (refine.shear or math.inf),
            gravity_y=float(settings.gravity[1]),
            species=len(settings.fluid.names),
            wave_level=levels.last if refine.wave_level is None else refine.wave_level,
        )

    def scale(self, extremes: Array, starting: bool, earlier: float) -> float:
        """Take the domain's scales from the ranks' `extremes_of`, one after another.

        Returns the greatest disturbance so far, given the `earlier` one. That is the range of
        p / (rho c^2), u / c or the partial densities over rho, which are all alike in a sound wave.
        """
        highs, lows = extremes.max(axis=0)[:, : SPECIES + self._scales.species] * [[1], [-1]]
        ranges = np.maximum(highs - lows, 0.0)
        p, speed, c, rho = ranges[P], max(ranges[U], ranges[V]), lows[C], lows[SPECIES:].sum()
        change = max(p / c**2, rho * speed / c, ranges[SPECIES:].sum())  # in kg/m3
        disturbance = max(change / rho if change < rho else 1.0, earlier, _LEAST_DISTURBANCE)
        self._scales = self._scales._replace(
            p=float(p), speed=float(speed), disturbance=float(disturbance), starting=starting
        )
        return disturbance

    def demands(
        self, planes: Planes, leaves: np.ndarray, cells: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Return boxes around the cells that ask for a level: that level, then the finest bounds.

        The `leaves` start at the places `cells` in the planes, and have these strides of `rows`.
        Also returns the most cells that a signal crosses in a second, on the level that it is due.
        """
        levels, table = self._levels, np.zeros(len(leaves), _LEAF)
        table["level"], table["cell"], table["row"] = leaves[:, LEVEL], cells, rows
        table["ny"], table["nx"] = shapes_of(leaves).T
        line, column = (levels.starts[leaves[:, LEVEL]] + leaves[:, LOWS]).T
        table["dx"] = 1 / levels.x_metrics[PER_WIDTH, column]
        table["gravity_x"] = levels.x_metrics[GRAVITY, column]
        table["dy"] = 1 / levels.y_metrics[PER_WIDTH, line] if levels.ghosts[0] else 0.0
        marks = np.full((len(leaves), levels.last + 1, 4), _UNMARKED, np.int32)
        data = (self._scales, planes, table, marks)
        rates = self._kernels.in_parts(_look, lambda _: data, len(leaves), _LEAVES_PER_PART)
        leaf, level = np.nonzero(marks[..., 0] != _UNMARKED)
        boxes = leaves[leaf]
        boxes[:, 1:] = boxes[:, LOWS].repeat(2, axis=1) + marks[leaf, level] * (1, -1, 1, -1)
        return np.column_stack((level, levels.in_finest(boxes))), max(rates)


@device
def _jumps(
    scales: _Scales, a: Pointer, step: int, plane: int, normal: int, lift: float
) -> tuple[float, float]:
    """Measure the interface and the wave from a cell to the one `step` on. `lift` is g dx."""
    b, rho_a, rho_b, mixing = at(a, step), 0.0, 0.0, 0.0
    for k in range(SPECIES, SPECIES + scales.species):
        rho_a, rho_b = rho_a + a[k * plane], rho_b + b[k * plane]
    for k in range(SPECIES, SPECIES + scales.species):
        mixing += abs(a[k * plane] * rho_b - b[k * plane] * rho_a)
    rho, c, p = smaller(rho_a, rho_b), smaller(a[C * plane], b[C * plane]), smaller(a[P], b[P])
    if not rho > 0.0:
        return 0.0, 0.0
    rise = b[P] - a[P]
    interface = larger(
        0.5 * mixing / (rho_a * rho_b), (abs(rho_b - rho_a) - abs(rise) / (c * c)) / rho
    )
    wave = smaller(abs(rise), abs(rise - 0.5 * (rho_a + rho_b) * lift))
    if scales.starting:
        wave += 0.5 * rho * c * abs(b[normal * plane] - a[normal * plane])
    faintest = _FAINTEST * smaller(p, scales.disturbance * rho * c * c)
    scale = smaller(p, larger(scales.p, faintest))
    return interface * scales.per_interface, wave * scales.per_wave / scale


@device
def _slip(scales: _Scales, cell: Pointer, up: int, plane: int, dx: float, dy: float) -> float:
    """Return the vorticity at a cell's upper right corner, times the cell's shorter side."""
    u, v = at(cell, U * plane), at(cell, V * plane)
    curl = (v[1] - v[0] + v[up + 1] - v[up]) / dx - (u[up] - u[0] + u[up + 1] - u[1]) / dy
    sound = at(cell, C * plane)
    c = smaller(smaller(sound[0], sound[1]), smaller(sound[up], sound[up + 1]))
    scale = larger(scales.speed, _FAINTEST * scales.disturbance * c)
    return 0.5 * abs(curl) * smaller(dx, dy) * scales.per_shear / scale


@device
def _wanted(jump: float, level: int) -> int:
    if jump > 1.0:
        return level + 1
    while level and jump < _KEPT:
        jump, level = 2.0 * jump, level - 1
    return level


@kernel
def _look(
    scales: _Scales, planes: Planes, leaves: np.ndarray, marks: np.ndarray, first: int, last: int
) -> float:
    """Mark the cells that ask for each level above the base.

    `marks` gets the first row and column, and the negatives of those beyond the last. Each cell
    looks to its right and upwards, and marks just the cells that it compares, so that a mirrored
    flow gets the mirrored mesh.
    """
    plane, finest, fastest = planes.state[0].size, marks.shape[1] - 1, 0.0
    for n in range(first, last):
        leaf = leaves[n]
        up = leaf.row if leaf.dy > 0.0 else 0
        for j in range(-1 if up else 0, leaf.ny):
            for i in range(-1, leaf.nx):
                place = leaf.cell + j * up + i
                cell, phases = at(planes.state, place), at(planes.phases, place)
                wet = at(planes.wet, place) if planes.wet.size else cell
                if not wet[0] > 0.0:
                    continue
                highest = 0
                for dj, di in ((0, 1), (1, 0), (1, 1)):  # the two faces, and the corner
                    step = dj * up + di
                    if not step or j + dj < 0 or i + di < 0:
                        continue
                    if not (wet[di] > 0.0 and wet[dj * up] > 0.0 and wet[step] > 0.0):
                        continue
                    if dj and di:
                        dy = leaf.dy if up else leaf.dx
                        interface, wave = _slip(scales, cell, up, plane, leaf.dx, dy), 0.0
                    else:
                        lift = scales.gravity_y * leaf.dy if dj else leaf.gravity_x * leaf.dx
                        interface, wave = _jumps(scales, cell, step, plane, V if dj else U, lift)
                        if planes.phases.size and abs(phases[step] - phases[0]) > 0.9:
                            interface = math.inf
                    level = min(_wanted(wave, leaf.level), scales.wave_level)
                    level = min(max(_wanted(interface, leaf.level), level), finest)
                    highest = max(level, highest)
                    if level:
                        mark = marks[n, level]
                        top = j + 1 + (dj if up else 0)
                        mark[0], mark[1] = min(mark[0], j), min(mark[1], -top)
                        mark[2], mark[3] = min(mark[2], i), min(mark[3], -i - di - 1)
                c = cell[C * plane]
                rate = (abs(cell[V * plane]) + c) / leaf.dy if up else 0.0
                rate = larger(rate, (abs(cell[U * plane]) + c) / leaf.dx)
                fastest = larger(2.0 * rate if highest > leaf.level else rate, fastest)
    return fastest
