"""The levels that the case itself asks for: in pinned regions, at bodies and at boundaries."""

from typing import TYPE_CHECKING

import numpy as np

from vleflow.solver.mesh.boundaries import OPEN_KINDS
from vleflow.solver.mesh.boxes import BOTTOM, LEFT, RIGHT, TOP
from vleflow.solver.mesh.tree import Bricks, Keys, Splits, joined
from vleflow.solver.problem.parts import SIDES, Box, Ellipse, Interval
from vleflow.solver.problem.settings import Settings

if TYPE_CHECKING:
    from vleflow.solver.bodies.bodies import Bodies

_ON_A_FACE = 1e-6  # of a finest cell: a shape that reaches no further into a brick only touches it


class Fixtures:
    """The `firm` splits that a case demands, and the `barred` ones. The finer demand wins.

    `walled` are the last level's bricks that a wall may reach. `opening` is for the start only:
    the waves that an open boundary will send are not yet there to be seen.
    """

    def __init__(self, settings: Settings, bricks: Bricks, bodies: "Bodies | None") -> None:
        self._bricks, self._levels, last = bricks, bricks.levels, bricks.levels.last
        assert settings.grid.refine is not None
        firm, barred, opening = [bricks.none()], [bricks.none()], [bricks.none()]
        for pin in settings.grid.refine.regions:
            firm.append(bricks.none())
            barred.append(bricks.none())
            for level in range(pin.level):
                firm[-1][level] = self._in_shape(pin.shape, level, whole=False)
            for level in range(pin.level, min(pin.level + 1, last)):
                barred[-1][level] = self._in_shape(pin.shape, level, whole=True)
        for number, name in enumerate(SIDES):
            side = getattr(settings.boundaries, name)
            ends = [end for patch in side.patches for end in patch.span]
            firm += [self._on_side(number, (end, end)) for end in ends]
            sticks = [part for part in (side, *side.patches) if part.kind == "no-slip"]
            firm += [
                self._on_side(number, part.span) for part in sticks if settings.grid.refine.shear
            ]
            opens = [part for part in (side, *side.patches) if part.kind in OPEN_KINDS]
            opening += [self._on_side(number, part.span) for part in opens]
        self.walled: Keys = np.zeros(0, int)
        if bodies:
            from vleflow.solver.bodies.cut_cells import WALL_REACH

            cells = bodies.walls.cell[bodies.walls.in_grid]
            bounds = cells[:, [1, 1, 0, 0]] + (-WALL_REACH, WALL_REACH + 1) * 2
            self.walled = bricks.under(last, bounds)
            firm.append([*bricks.none()[1:], np.unique(bricks.parents(last, self.walled))])
        self.firm, self.opening = bricks.supported(joined(firm)), joined(opening)
        self.barred = [np.setdiff1d(*pair) for pair in zip(joined(barred), self.firm, strict=True)]

    def _in_shape(self, shape: Box | Ellipse, level: int, whole: bool) -> Keys:
        """Return the bricks of a level that lie in a shape, as a `whole` or in part."""
        levels, bricks = self._levels, self._bricks
        y_faces, x_faces = levels.y_faces[level], levels.x_faces[level]
        nudge = _ON_A_FACE * min(np.diff(at[-1]).min() for at in (levels.x_faces, levels.y_faces))
        bounds = shape if isinstance(shape, Box) else shape.bounds()
        spans = ((y_faces, bounds.y if levels.ghosts[0] else None), (x_faces, bounds.x))
        keys = bricks.under(
            level, np.array([[_cells(*each, nudge) for each in spans]]).reshape(1, 4)
        )
        boxes = bricks.boxes(level, keys).T
        x, y = x_faces[boxes[[LEFT, RIGHT]]], y_faces[boxes[[BOTTOM, TOP]]]
        depths = shape.depth(x[[0, 1, 0, 1]], y[[0, 0, 1, 1]] if levels.ghosts[0] else None)
        if whole:
            return keys[depths.min(axis=0) > -nudge]
        middle = shape.depth(x.mean(axis=0), y.mean(axis=0) if levels.ghosts[0] else None)
        return keys[middle > -np.hypot(x[1] - x[0], y[1] - y[0]) / 2]

    def _on_side(self, side: int, span: Interval | None) -> Splits:
        """Return the splits that put the last level along a part of a side."""
        levels, bricks, axis = self._levels, self._bricks, side // 2
        faces = (levels.x_faces if axis else levels.y_faces)[-2]
        if span and not (span[1] > faces[0] and span[0] < faces[-1]):
            return bricks.none()
        across = side % 2 * (levels.shapes[-2, 1 - axis] - 1)
        along = _cells(faces, span, -_ON_A_FACE * np.diff(faces).min())
        bounds = (across, across + 1, *along) if axis else (*along, across, across + 1)
        return [*bricks.none()[1:], bricks.under(levels.last - 1, np.array([bounds]))]


def _cells(faces: np.ndarray, span: Interval | None, nudge: float) -> tuple[int, int]:
    """Return the range of cells that a span reaches into by more than `nudge`."""
    low, high = span or (faces[0], faces[-1])
    first, last = np.searchsorted(faces[1:-1], (low + nudge, high - nudge))
    return min(first, last), max(first, last) + 1
