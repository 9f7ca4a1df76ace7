"""Finds the faults of bodies: invalid shapes, and conflicts with the grid, sides or probes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from vleflow.solver.problem.bodies.outline import areas_of, padded_faces, polygon_of
from vleflow.solver.problem.bodies.probes import in_fluid
from vleflow.solver.problem.bodies.walls import ON_LINE, Walls, cell_box, holds_fluid, walls_of
from vleflow.solver.problem.parts import (
    SIDES,
    Body,
    Boundaries,
    Boundary,
    ConstantTransport,
    GridSettings,
    Polygon,
    Probe,
)
from vleflow.solver.problem.patches import CLOSED

Faults = Iterator[tuple[str, str]]

# The fluid on the two sides of a body shares a cell only near a sharp tip: within this many cells,
# as at a tip of 6 degrees. And at most this share of a body's wall lies in such cells.
_TIP, _MOST_SHARED = 10, 0.5
# Openings in two periodic sides are the same if they differ by less than this share of a side.
_SAME_OPENING = 1e-5


def body_faults(
    solids: tuple[Body, ...],
    grid: GridSettings,
    sides: Boundaries,
    transport: ConstantTransport | str | None,
    probes: Sequence[Probe],
) -> Faults:
    """Yield the key and the cause of each fault in the bodies. The grid must be valid."""
    if grid.y is None:
        yield "solids", "bodies need two dimensions; in one, a change of area is a duct"
        return
    for number, solid in enumerate(solids):
        yield from _wall_faults(f"solids.{number}", solid, transport)
    domain = shapely.box(grid.x.start, grid.y.start, grid.x.end, grid.y.end)
    misplaced = list(_shape_faults(solids, grid, domain))
    if misplaced:
        yield from misplaced
        return
    walls = walls_of(solids, grid)
    if not walls.in_grid.any() and walls.outline.whole.intersects(domain.centroid):
        key = "solids" if len(solids) > 1 else "solids.0"
        yield key, "the whole grid is solid, and leaves no room for the fluid"
        return
    yield from _thinness_faults(walls, grid, domain)
    yield from _side_faults(walls, grid, sides)
    for probe in probes:
        if in_fluid(probe, walls, grid) is None:
            body = walls.outline.body_at(np.array([probe.x]), np.array([probe.y]))[0]
            yield f"probes.{probe.name}", f"lies inside solids.{body}; move it into the fluid"


def _wall_faults(key: str, solid: Body, transport: ConstantTransport | str | None) -> Faults:
    if solid.kind == "slip":
        if solid.T is not None:
            yield key, "T belongs to type: no-slip, not to slip"
    elif transport is None:
        yield key, "a no-slip wall needs transport; without it, use slip"
    elif isinstance(transport, ConstantTransport) and solid.T and not transport.conductivity:
        yield key, "a wall temperature has no effect while transport.conductivity is 0"


def _shape_faults(solids: Sequence[Body], grid: GridSettings, domain: Any) -> Faults:
    for number, solid in enumerate(solids):
        key = f"solids.{number}"
        if isinstance(solid.shape, Polygon) and len(set(solid.shape.points)) < 3:
            yield f"{key}.polygon", "needs three different points, or more"
            continue
        body = polygon_of(solid.shape, grid)
        if isinstance(solid.shape, Polygon) and not body.convex_hull.area > 0:
            yield f"{key}.polygon", "has no area: its points lie on one line"
        elif not body.is_valid:
            place = shapely.is_valid_reason(body).partition("[")[2].rstrip("]").split()
            where = _at(*map(float, place)) if place else ""
            yield f"{key}.polygon", f"crosses or touches itself{where}; list its corners in order"
        elif not (body & domain).area > 0:
            left, bottom, right, top = domain.bounds
            extent = f"x is {left:g} to {right:g} m, and y {bottom:g} to {top:g} m"
            yield key, f"lies outside the grid, whose {extent}"


def _thinness_faults(walls: Walls, grid: GridSettings, domain: Any) -> Faults:
    """Report a body that parts a cell in two. A cell has one state, so fluid would leak through."""
    faces, lengths = padded_faces(grid), np.hypot(*(walls.end - walls.start).T) * walls.in_grid
    # The outline enters such a cell twice, or never leaves it.
    cells, first, number = np.unique(walls.cell, True, True, axis=0)
    number = number.ravel()
    entries = np.bincount(number, ((walls.start == 0) | (walls.start == 1)).any(axis=1))
    shared, leaks = np.zeros(len(cells), bool), {}
    for k in np.flatnonzero((entries != 1) & walls.in_grid[first]):
        body, box = int(walls.body[first[k]]), cell_box(cells[k], 0, faces)
        if body in leaks:
            continue
        parts = [each for each in areas_of(box - walls.outline.whole) if holds_fluid(each, box)]
        shared[k] = len(parts) > 1 or any(part.interiors for part in parts)
        if len(parts) > 1:
            around = areas_of((cell_box(cells[k], _TIP, faces) & domain) - walls.outline.whole)
            inner = shapely.MultiPoint([part.representative_point() for part in parts])
            # A pocket that is smaller than the cell holds too little to matter.
            if sum(each.intersects(inner) and each.area > box.area for each in around) > 1:
                leaks[body] = box
    for body, polygon in enumerate(walls.outline.bodies):
        own = (walls.body == body) & walls.in_grid
        if lengths[own & shared[number]].sum() > _MOST_SHARED * lengths[own].sum():
            leaks.setdefault(body, cell_box(walls.cell[own & shared[number]][0], 0, faces))
        elif not walls.in_grid.any():
            leaks[body] = polygon & domain
    for body, place in sorted(leaks.items()):
        yield (
            f"solids.{body}",
            f"is too thin for the grid{_at(*place.centroid.coords[0])}, where the fluid on its two "
            "sides would share a cell; make it 1.5 cells thick, or refine the grid",
        )


def _side_faults(walls: Walls, grid: GridSettings, sides: Boundaries) -> Faults:
    faces, openings = padded_faces(grid), {}
    for number, name in enumerate(SIDES):
        (axis, far), side = divmod(number, 2), getattr(sides, name)
        edge, inner = faces[axis][[-2, -3] if far else [1, 2]]
        level, along = edge + 2 * ON_LINE * (inner - edge), faces[1 - axis][[1, -2]]
        line = shapely.LineString(np.roll([[level, along[0]], [level, along[1]]], axis, axis=1))
        parts = [each.bounds for each in shapely.get_parts(line - walls.outline.whole)]
        spans = [shapely.box(b[1 - axis], 0, b[3 - axis], 1) for b in parts if not math.isnan(b[0])]
        openings[name] = left = shapely.union_all(spans)
        for k, part in enumerate((side, *side.patches)):
            key = f"boundaries.{name}" + (f".patches.{k - 1}" if k else "")
            low, high = along if part is side else part.span or along
            covered = shapely.box(low, 0, high, 1)
            if _passes_fluid(part) and (left & covered).area <= ON_LINE * abs(inner - edge):
                body = shapely.STRtree(walls.outline.bodies).nearest(
                    line.interpolate(np.clip((low + high) / 2 - along[0], 0, line.length))
                )
                yield key, f"is {part.kind}, but solids.{body} shuts all of it in"
        if far and side.kind == "periodic":
            opposite = SIDES[number - 1]
            if (openings[opposite] ^ left).area > _SAME_OPENING * line.length:
                yield (
                    "solids",
                    f"cover other parts of the periodic side {opposite} than of {name}; a body that"
                    " crosses one must be given again where it comes back in",
                )


def _passes_fluid(part: Boundary) -> bool:
    """Say whether a part asks for a flow. A plain outflow does not, being the default."""
    return part.kind not in CLOSED and (part.kind != "outflow" or part.p is not None)


def _at(x: float, y: float) -> str:
    return f" at x = {x:.4g} m, y = {y:.4g} m"
