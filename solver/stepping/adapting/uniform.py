"""A uniform grid's blocks: one rectangle for each rank, cut anew as the cost moves."""

import math
from collections.abc import Mapping

import numpy as np

from vleflow.solver.mesh.blocks import Mesh
from vleflow.solver.mesh.boxes import Block
from vleflow.solver.mesh.decomposition import rectangles
from vleflow.solver.mesh.grid import Levels
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.stepping.adapting.costs import take_costs
from vleflow.solver.stepping.stepper import Stepper

_STEPS = 50  # between two looks at the costs
_UNEVEN = 1.05  # the cuts move once the highest cost of a rank is this many times the mean
_TILES_PER_RANK = 256  # of the map of costs that all ranks share
_GRAIN = 2.0**-10  # its unit: sums of whole numbers are the same in any order
_LEAST = 3  # cells along a direction that is cut: what a boundary condition reads


class Uniform:
    """Plans a uniform mesh, on all ranks together. It is never `held_back`."""

    held_back = ""

    def __init__(self, levels: Levels, ranks: Ranks) -> None:
        self._levels, self._ranks, self._shape = levels, ranks, tuple(levels.shapes[0].tolist())

    def first(self) -> Mesh:
        """Cut the grid into equal parts."""
        return self._mesh(rectangles(self._ranks.size, self._shape, _LEAST))

    def is_due(self, time: float, steps: int) -> bool:
        """Say whether it is time to look at the costs."""
        return self._ranks.size > 1 and steps > 0 and steps % _STEPS == 0

    def next(self, stepper: Stepper, time: float, steps: int) -> Mesh | None:
        """Return better cuts than the stepper's, if there are any."""
        ranks, blocks = self._ranks, stepper.flow.blocks
        costs = take_costs(stepper.flow, _STEPS)[blocks.interior]
        totals = ranks.stack(np.array([costs.sum()]))
        if totals.max() < _UNEVEN * totals.mean():
            return None
        cells = math.prod(self._shape) / (_TILES_PER_RANK * ranks.size)
        tile = max(int(cells ** (1 / self._levels.halved.sum())), 1)
        _, rows, columns = Block.of(blocks.boxes[0])
        j, i = (np.arange(own.start, own.stop) // tile for own in (rows, columns))
        ny, nx = (-(-n // tile) for n in self._shape)
        own = np.bincount((j[:, None] * nx + i).ravel(), costs.ravel(), ny * nx)
        whole = ranks.total((own / _GRAIN).astype(np.int64)).reshape(ny, nx)
        bounds = rectangles(ranks.size, self._shape, _LEAST, whole.astype(float), tile)
        return None if np.array_equal(bounds, blocks.mesh.boxes[:, 1:]) else self._mesh(bounds)

    def stored(self, mesh: Mesh) -> dict[str, np.ndarray]:
        """Return nothing: a checkpoint's list of blocks says it all."""
        return {}

    def mesh_for(self, boxes: np.ndarray, stored: Mapping[str, np.ndarray]) -> Mesh:
        """Take a checkpoint's `boxes`, if it has one for each rank."""
        return self._mesh(boxes[:, 1:]) if len(boxes) == self._ranks.size else self.first()

    def _mesh(self, bounds: np.ndarray) -> Mesh:
        boxes = np.column_stack((np.zeros(len(bounds), int), bounds))
        return Mesh(self._levels, boxes, np.arange(len(bounds)))
