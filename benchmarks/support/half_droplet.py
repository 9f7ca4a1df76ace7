"""The upper half of the benchmark's droplet, on a uniform or a refined grid."""

from typing import Any

CASE, BASE = "shock_droplet_dodecane", 64
UPPER_HALF = {"grid.y.from": 0.5e-3, "boundaries.bottom": "symmetry"}


def grid_of(cells: int, refined: bool) -> dict[str, Any]:
    levels = (cells // BASE).bit_length() - 1 if refined else 0
    along_x = cells >> levels
    return {"grid.x.cells": along_x, "grid.y.cells": along_x // 2, "grid.refine.levels": levels}
