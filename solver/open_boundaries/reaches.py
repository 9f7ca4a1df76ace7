"""Puts all ranks' `outflow` and `inflow` faces in order, and finds what lies at their ends."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vleflow.solver.mesh.boundaries import INFLOW, MIRROR, NO_SLIP, OUTFLOW
from vleflow.solver.mesh.grid import Levels
from vleflow.solver.open_boundaries.records import CLOSED_END, FED_END, OPEN_END, PLACE, REACH
from vleflow.solver.problem.settings import Settings

# The curvature of a cylindrical wave, 1 / (2 r), times r. In 1D it is Poinsot and Lele's sigma
# (J. Comput. Phys. 101, 104): more restores a mean sooner, and reflects more of a long wave.
SPREADING = 0.5
_IN_A_BODY, _WITH_P = -1, -2  # besides the kinds of `mesh.boundaries`


class Reaches(NamedTuple):
    """The `places` of the faces, which have these `numbers` among all, and their `reaches`."""

    numbers: np.ndarray
    places: np.ndarray
    reaches: np.ndarray


def find_reaches(settings: Settings, levels: Levels, faces: np.ndarray) -> Reaches:
    """Describe the `faces` of all ranks, which are sorted by side and then along it."""
    kinds = np.where((faces["kind"] == OUTFLOW) & (faces["p"] > 0), _WITH_P, faces["kind"])
    kinds[faces["area"] == 0] = _IN_A_BODY
    is_kept = np.isin(kinds, (OUTFLOW, _WITH_P, INFLOW))
    row, sides = np.cumsum(is_kept) - 1, faces["side"]
    bounds = np.searchsorted(sides, range(5))
    places = _places(settings, levels, faces)
    places["below"], places["above"] = row - 1, row + 1
    cuts = np.flatnonzero(np.diff(kinds) | np.diff(sides)) + 1
    spans = [span for span in pairwise((0, *cuts, len(faces))) if is_kept[span[0] : span[1]].any()]
    reaches = np.zeros(len(spans), REACH)
    reaches["corners"] = reaches["opposite"] = -1
    if not levels.ghosts[0] and np.isin(kinds, (OUTFLOW, _WITH_P)).sum() == 2:
        reaches["opposite"] = 1, 0
    for reach, (first, end) in zip(reaches, spans, strict=True):
        side, kind, walls, is_patch = sides[first], kinds[first], 0, False
        for upper, (face, name) in enumerate(((first, "below"), (end - 1, "above"))):
            beside, adjoining = face + 2 * upper - 1, 2 * (side < 2) + upper
            within_side = bounds[side] <= beside < bounds[side + 1]
            if not within_side:
                if bounds[adjoining] == bounds[adjoining + 1]:  # 1D, or periodic
                    is_ring = levels.ghosts[0] and end - first == bounds[side + 1] - bounds[side]
                    places[name][face] = row[first if upper else end - 1] if is_ring else OPEN_END
                    walls += bool(is_ring or not levels.ghosts[0])
                    continue
                beside = bounds[adjoining + 1] - 1 if side % 2 else bounds[adjoining]
            reach["meets_body"] |= kinds[beside] == _IN_A_BODY
            is_patch |= within_side and kinds[beside] != _IN_A_BODY
            if kinds[beside] in (_IN_A_BODY, MIRROR, NO_SLIP):
                places[name][face], walls = CLOSED_END, walls + 1
            elif kinds[beside] == INFLOW and not within_side:
                places[name][face], places["feeders"][face, upper] = FED_END, row[beside]
            else:
                places[name][face] = OPEN_END
                if kind == OUTFLOW and is_kept[beside] and not within_side:
                    reach["corners"][upper] = row[beside]
        reach["first"], reach["end"] = row[first], row[end - 1] + 1
        reach["is_inflow"], reach["has_p"] = kind == INFLOW, kind == _WITH_P
        reach["is_channel"] = kind == OUTFLOW and walls == 2 and not is_patch

        # Waves spread from the middle of the domain, or from a wall opposite; and from a patch.
        distance, opposite = faces["length"][first], kinds[sides == side ^ 1]
        if levels.ghosts[0] and kind != INFLOW:
            distance /= 1 + np.isin(opposite, (OUTFLOW, _WITH_P)).all()
            distance /= 1 + levels.axisymmetric
        if is_patch:
            distance = min(distance, places["width"][first:end].sum())
        places["spreading"][first:end] = SPREADING / distance
    return Reaches(np.flatnonzero(is_kept), places.compress(is_kept), reaches)


def _places(settings: Settings, levels: Levels, faces: np.ndarray) -> np.ndarray:
    places = np.zeros(len(faces), PLACE)
    for name in ("side", "along", "count"):
        places[name] = faces[name]
    places["per_depth"] = faces["per_width"]
    for side in np.unique(faces["side"]):
        here, far, axis = faces["side"] == side, side % 2, side // 2
        own, edges = faces.compress(here), (levels.x_faces if axis else levels.y_faces)[-1]
        lower, upper = edges[own["along"]], edges[own["along"] + own["count"]]
        area = own["area"] * own["open_share"] if own["area"].any() else 0.0
        places["share"][here] = area / (own["area"].sum() or 1.0)
        places["width"][here] = upper - lower
        places["g_across"][here] = own["gravity"]
        places["g_along"][here] = settings.gravity[1 - axis]
        if levels.axisymmetric and not axis:
            places["per_radius"][here] = 2 / (lower + upper)
        places["widening"][here] = (2 * far - 1) * _widening(settings, levels, side)
    return places


def _widening(settings: Settings, levels: Levels, side: int) -> float:
    """Return d ln(area) / dx at a side, or the same along y, in 1/m."""
    grid, far = settings.grid, side % 2
    ends = (levels.y_faces if side // 2 else levels.x_faces)[-1]
    end, inner = (ends[-1], ends[-2]) if far else (ends[0], ends[1])
    if grid.geometry == "duct":
        x = end + (inner - end) * np.array([0.25, 0.5])  # clear of any step at the end itself
        return float(np.diff(np.log(grid.diameters(x) ** 2))[0] / np.diff(x)[0])
    power = 2 if grid.geometry == "spherical" else levels.axisymmetric and side // 2
    return power / end if end else 0.0
