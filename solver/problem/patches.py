"""Which condition each face of a side has, where patches end within a face."""

from typing import Any, NamedTuple

import numpy as np

from vleflow.solver.problem.parts import SIDES, Array, Boundary, GridSettings

CLOSED = ("wall", "symmetry", "no-slip", "periodic")
_SLIVER = 1e-6  # of a face: no more than the rounding of a span that was meant to end at its edge


class Owners(NamedTuple):
    """Each face's condition. `part` is 0 for the side's own, and counts its patches from 1."""

    part: np.ndarray  # by face
    open_share: Array  # by face: the rest of it is a wall
    wanted: Array  # by part: its share of the side, as the spans give it
    given: Array  # by part: the share that its faces have


def owners(side: Boundary, name: str, grid: GridSettings) -> Owners:
    """Find each face's condition. One that is part wall, part open is open on just that share.

    Any other face has the condition that covers most of it.
    """
    along = grid.y if name in SIDES[:2] else grid.x
    if along is None or not side.patches:
        count = along.cells if along else 1
        return Owners(np.zeros(count, int), np.ones(count), np.ones(1), np.ones(1))
    faces, parts = along.faces(), (side, *side.patches)
    spans = [np.clip(patch.span or (-np.inf, np.inf), faces[0], faces[-1]) for patch in parts[1:]]
    cuts = np.unique(np.concatenate([faces, *spans]))
    middles, topmost = (cuts[1:] + cuts[:-1]) / 2, np.zeros(len(cuts) - 1, int)
    for number, (low, high) in enumerate(spans, 1):
        topmost[(low <= middles) & (middles <= high)] = number
    radial = grid.geometry == "axisymmetric" and name in SIDES[:2]
    areas, face = np.diff(cuts) * (middles if radial else 1), np.searchsorted(faces, middles) - 1
    face = face.clip(0, along.cells - 1)
    whole = np.bincount(face, areas)
    shares = areas / whole[face]
    opens = np.array([part.kind not in CLOSED for part in parts])
    is_open = opens[topmost] & (shares > _SLIVER)
    # Each face's last piece in this order is its largest open one, or else its largest.
    order = np.lexsort((topmost, shares.round(6), is_open, face))
    part = topmost[order[np.append(np.diff(face[order]) > 0, True)]]
    share: Any = np.bincount(face, shares * is_open)
    share[~opens[part] | (share > 1 - _SLIVER)] = 1.0
    wanted, given = (
        np.bincount(owner, area, len(parts)) / whole.sum()
        for owner, area in ((topmost, areas), (part, whole * share))
    )
    return Owners(part, share, wanted, given)
