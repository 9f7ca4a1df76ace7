"""Double flux for a liquid that starts to boil within a step.

The frozen model knows no saturation line. It takes the liquid far below its vapour pressure, even
under tension, and the closure would read that pressure as a much colder fluid. The density is
right, though. So the cell is taken back along the frozen isentrope to the step's first pressure,
and the real fluid expands from there to that density.
"""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at
from vleflow._jit.threads import in_parts
from vleflow.solver.mesh.blocks import Blocks
from vleflow.solver.mesh.layout import SPECIES, C, P, Rows
from vleflow.thermo.fluid import Fluid

# A cell is looked at if its pressure or its sound speed falls below this share in one step.
_PLUNGE = 0.5
# A smaller relative fall of p is a contact passing, whose pressure must be left alone.
_LEAST_FALL = 1e-4
# The most that a liquid expands in a step, as dp / (rho c^2). Anything softer is not a liquid.
_LARGEST_EXPANSION = 0.05
# Where rho c^2 / p is below this, p is the vapour pressure and says little about the energy.
_CAVITY = 0.1
_CELLS_PER_PART = 16384
_CAVITATION = (
    "a liquid cavitates. Double flux takes the temperature there from the pressure, and can get "
    "it far wrong; the default, numerics.energy: double-flux-conservative, does not"
)


@kernel
def _count_plunges(rows: Rows, before: np.ndarray, after: np.ndarray, bottom: int, top: int) -> int:
    count = 0
    for n in range(bottom, top):
        block = rows.blocks[rows.block_of[n]]
        first = block.cell + (n - block.rows_before) * block.row
        old, new = at(before, first), at(after, first)
        for i in range(block.nx):
            count += new[i] < _PLUNGE * old[i]
    return count


def plunged(blocks: Blocks, before: np.ndarray, after: np.ndarray) -> np.ndarray | None:
    """Return a mask of the interior cells where a quantity has plunged, or None if none has."""
    data, rows = (blocks.rows, before, after), blocks.rows_in_parts_of(_CELLS_PER_PART)
    if not any(in_parts(_count_plunges, lambda _: data, *rows)):
        return None
    mask, inside = np.zeros(before.shape, bool), blocks.interior
    mask[inside] = after[inside] < _PLUNGE * before[inside]
    return mask


def expand(fluid: Fluid, start: np.ndarray, trial: np.ndarray, cells: np.ndarray) -> None:
    """Give the liquid among the `cells` (a mask) of the `trial` the pressure of the real fluid.

    A cell for which a flash finds no state keeps the frozen model's, for the closure to judge.
    """
    j, i = np.nonzero(cells)
    species = slice(SPECIES, SPECIES + len(fluid.species))
    before, after = start[:, j, i], trial[:, j, i]
    fall = before[P] - after[P]
    expansion = fall / (before[species].sum(axis=0) * before[C] ** 2)
    liquid = (fall > _LEAST_FALL * before[P]) & (expansion < _LARGEST_EXPANSION)
    if not liquid.any():
        return
    j, i, p, expansion = j[liquid], i[liquid], before[P, liquid], expansion[liquid]
    partial, mean_p = after[species, liquid], (p + np.maximum(after[P, liquid], 0.0)) / 2
    rho = partial.sum(axis=0)
    Y = (partial / rho).T
    origin = fluid.flash(p=p, rho=rho * (1 + expansion), Y=Y, errors="mask")
    e = origin.e - mean_p * expansion / (rho * (1 + expansion))
    found = origin.converged
    if found.any():
        end = fluid.flash(e=e[found], rho=rho[found], Y=Y[found], errors="mask")
        trial[P, j[found][end.converged], i[found][end.converged]] = end.p[end.converged]
        if np.any(end.rho * end.c**2 < _CAVITY * end.p):
            fluid.definition.warn_once("cavitation", _CAVITATION)
