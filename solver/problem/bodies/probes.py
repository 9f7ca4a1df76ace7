"""Moves a probe that lies on a wall into the fluid."""

from dataclasses import replace

import numpy as np
import shapely

from vleflow.solver.problem.bodies.outline import padded_faces
from vleflow.solver.problem.bodies.walls import Walls, cell_box, holds_fluid
from vleflow.solver.problem.parts import GridSettings, Probe

# A probe that lies deeper in a body than this share of a cell was not meant to be on its wall.
_DEEPEST = 0.1


def in_fluid(probe: Probe, walls: Walls, grid: GridSettings) -> Probe | None:
    """Move a probe to the centre of the nearest cell with fluid; None if it is in a body."""
    faces, point = padded_faces(grid), shapely.Point(probe.x, probe.y)
    places = zip(faces, (probe.x, probe.y), strict=True)
    own = np.array([np.searchsorted(each[2:-2], at, "right") for each, at in places])
    if not cell_box(own, 0, faces).intersects(point):
        return probe  # beyond the grid, which is another fault
    near = []
    for step in np.ndindex(3, 3):
        cell = np.clip(own + step - 1, 0, np.array(grid.shape[::-1]) - 1)
        box = cell_box(cell, 0, faces)
        fluid = box - walls.outline.whole
        if holds_fluid(fluid, box) and fluid.distance(point) <= _DEEPEST * box.area**0.5:
            near.append((any(cell != own), fluid.distance(point), *box.centroid.coords[0]))
    return replace(probe, x=min(near)[2], y=min(near)[3]) if near else None
