"""One rank's part in filling cells from the blocks that they overlap."""

import numpy as np

from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.mesh.blocks import Mesh
from vleflow.solver.mesh.boxes import LEVEL, before
from vleflow.solver.mesh.grid import LOWER_SHARE, Levels
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.mesh.transfer.kernels import COPY, MOVE, PROLONG, RESTRICT, Rules, move
from vleflow.solver.mesh.transfer.overlaps import Overlaps

_CELLS_PER_PART = 1024  # the fewest that are worth handing to another thread
_KERNELS = Shortcuts()


def rules_for(levels: Levels, species: int = 0, slopes: bool = True) -> Rules:
    """Return the rules for a state of so many `species`, or with 0 for any other array."""
    shares = (levels.x_metrics[LOWER_SHARE], levels.y_metrics[LOWER_SHARE])
    return Rules(*shares, not levels.ghosts[0], species, slopes)


class Transfer:
    """Fills cells across blocks. The source's rank works out the values, and sends them on."""

    def __init__(self, found: Overlaps, targets: Mesh, sources: Mesh, ranks: Ranks) -> None:
        self._ranks, moves = ranks, _moves(found, targets, sources)
        takers, givers = targets.owners[found.target], sources.owners[found.source]
        self._own = moves.compress(takers == givers)
        cells = int(self._own["ny"] @ self._own["nx"])
        self._least = 1 + _CELLS_PER_PART * len(self._own) // (cells + 1)
        self._packing, self._unpacking = (
            {
                int(other): _with_message(moves.compress(others == other), end)
                for other in np.unique(others[others != ranks.rank])
            }
            for others, end in ((takers, "target"), (givers, "source"))
        )

    def __call__(self, source: np.ndarray, target: np.ndarray, rules: Rules) -> None:
        """Fill `target` (plane, J, I) from `source`, which may be the same. All ranks call it."""
        assert source.flags.c_contiguous and target.flags.c_contiguous
        source, target = source.reshape(len(source), -1), target.reshape(len(target), -1)
        if not (self._packing or self._unpacking):
            _do(self._own, rules, source, target, self._least)
            return
        outgoing, incoming = (
            {other: np.empty((len(source), size)) for other, (_, size) in plans.items()}
            for plans in (self._packing, self._unpacking)
        )
        for other, (moves, _) in self._packing.items():
            _do(moves, rules, source, outgoing[other], len(moves))
        with self._ranks.exchanging(outgoing, incoming):
            _do(self._own, rules, source, target, self._least)
        for other, (moves, _) in self._unpacking.items():
            _do(moves, rules, incoming[other], target, len(moves))


def restricted(
    levels: Levels, corner: tuple[int, ...], planes: np.ndarray, species: int
) -> np.ndarray:
    """Restrict a state (plane, ny, nx) to the next coarser level, to start at (level, j, i)."""
    level, *start = corner
    (ny, nx), moves = planes.shape[1:] >> levels.halved, np.zeros(1, MOVE)
    moves["kind"], moves["ny"], moves["nx"] = RESTRICT, ny, nx
    moves["target_row"], moves["source_row"] = nx, planes.shape[2]
    moves["line"], moves["column"] = levels.starts[level] + start
    coarse = np.empty((len(planes), ny * nx))
    _do(moves, rules_for(levels, species), planes.reshape(len(planes), -1), coarse, 1)
    return coarse.reshape(-1, ny, nx)


def warm_up_moves(levels: Levels) -> None:
    """Compile the kernel, or load it."""
    _do(np.zeros(1, MOVE), rules_for(levels), np.zeros((1, 1)), np.zeros((1, 1)), 1)


def _do(
    moves: np.ndarray, rules: Rules, source: np.ndarray, target: np.ndarray, least: int
) -> None:
    if len(moves):
        _KERNELS.in_parts(move, lambda _: (moves, rules, source, target), len(moves), least)


def _moves(found: Overlaps, targets: Mesh, sources: Mesh) -> np.ndarray:
    levels, moves, finer = targets.levels, np.zeros(len(found.target), MOVE), found.finer[:, None]
    wrapped = found.low + found.shift
    first = wrapped << (finer + 1) * levels.halved >> levels.halved  # on the source's level
    moves["kind"], (moves["ny"], moves["nx"]) = found.finer, (found.high - found.low).T
    moves["target"] = targets.place(found.target, *found.low.T)
    moves["source"] = sources.place(found.source, *first.T)
    moves["target_row"] = targets.strides[found.target]
    moves["source_row"] = sources.strides[found.source]
    level = np.minimum(targets.boxes[found.target, LEVEL], sources.boxes[found.source, LEVEL])
    coarse = levels.starts[level] + np.where(finer == PROLONG, first, wrapped)
    (moves["line"], moves["column"]), (moves["odd_y"], moves["odd_x"]) = coarse.T, (wrapped % 2).T
    return moves


def _with_message(moves: np.ndarray, end: str) -> tuple[np.ndarray, int]:
    """Give the moves a message as their source or target. Also returns its number of cells."""
    sizes = moves["ny"] * moves["nx"]
    moves[end], moves[f"{end}_row"] = before(sizes), moves["nx"]
    if end == "source":
        moves["kind"] = COPY
    return moves, int(sizes.sum())
