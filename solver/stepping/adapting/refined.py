"""A refined grid's blocks: the tree that the flow asks for, shared among the ranks by its cost."""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from vleflow._errors import InputError
from vleflow.solver.mesh.blocks import Mesh
from vleflow.solver.mesh.boundaries import PLAIN
from vleflow.solver.mesh.boxes import BOTTOM, LEVEL, LOWS, Block, meeting, numbered, shapes_of
from vleflow.solver.mesh.decomposition import rectangles, share_out
from vleflow.solver.mesh.layout import C
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.mesh.tree import BRICK, Bricks, Splits, joined, merge
from vleflow.solver.problem.memory import cells_that_fit
from vleflow.solver.problem.parts import Array
from vleflow.solver.problem.settings import Settings
from vleflow.solver.stepping.adapting.costs import take_costs
from vleflow.solver.stepping.adapting.criteria import Criteria, Planes
from vleflow.solver.stepping.adapting.extremes import extremes_in, extremes_of
from vleflow.solver.stepping.adapting.fixtures import Fixtures
from vleflow.solver.stepping.assembly import Assembly
from vleflow.solver.stepping.initial_conditions.on_blocks import InitialConditions
from vleflow.solver.stepping.stepper import Stepper

# A level reaches this many of its cells beyond what asks for it, in two dimensions and in one,
# where cells are cheap. Nothing moves further between two regriddings.
_MARGINS = (4, 24)
_NO_PLANE = np.zeros((0, 0))


class Leaves(Mesh):
    """A mesh made of the `leaves` of a tree. `block_of` has the number of each one's block."""

    def __init__(
        self, bricks: Bricks, splits: Splits, leaves: np.ndarray, kinds: np.ndarray
    ) -> None:
        """Merge leaves of a kind: twice their rank, plus 1 if a wall may reach them."""
        boxes, self.block_of = merge(leaves, kinds)
        self.splits, self.leaves, of_blocks = splits, leaves, np.zeros(len(boxes), int)
        of_blocks[self.block_of] = kinds
        super().__init__(bricks.levels, boxes, of_blocks // 2, of_blocks % 2 == 1)


class Refined:
    """Plans a refined mesh, on all ranks together. `held_back` says why it ever lacked cells."""

    def __init__(
        self, settings: Settings, assembly: Assembly, initial: InitialConditions, ranks: Ranks,
        planned: int | None = None,
    ) -> None:  # fmt: skip
        """Set up the planner. A forecast has one rank, and plans for `planned` of them."""
        self._count = planned or ranks.size
        self._levels, self._ranks, self._initial = assembly.levels, ranks, initial
        self._bricks = bricks = Bricks(self._levels)
        self._criteria = Criteria(settings, self._levels)
        self._fixtures = Fixtures(settings, bricks, assembly.bodies)
        self._margin = _MARGINS[settings.grid.y is None]
        # The time of the next regridding, and the step of the last.
        self._regridding = assembly.register.keep_numbers("regridding", np.zeros(2))
        self._disturbance = assembly.register.keep_numbers("disturbance", np.zeros(1))
        refine = settings.grid.refine
        assert refine is not None
        self._follows_phases, self.held_back = refine.phases, ""
        self._most, self._limit = min(
            (cells_that_fit(settings, self._count, ranks.gather), "the memory holds"),
            (refine.max_cells or np.inf, "grid.refine.max_cells allows"),
        )
        rectangles(self._count, settings.grid.shape, 1)  # the ranks share writing the base grid too
        fewest = bricks.leaves(self._fixtures.firm)
        if (cells := _cells(fewest)) > self._most:
            raise InputError(
                f"grid.refine: the base grid, the pinned regions and the bodies need {cells:,} "
                f"cells, and {self._limit} {self._most:,.0f}; use fewer levels"
            )

    def first(self) -> Leaves:
        """Plan the mesh of the initial state, which is looked at in the finest cells."""
        levels, sample, wanted = self._levels, self._initial.sample, self._fixtures.opening
        self._criteria.scale(extremes_of(sample[:, sample[C] > 0])[None], True, 0.0)
        whole = Block(levels.last, *(slice(0, n) for n in levels.shapes[-1]))
        varied = (part for part, _, plain in self._initial.pieces(whole) if not plain)
        own = islice(varied, self._ranks.rank, None, self._ranks.size)
        with self._ranks.together():
            for rows, columns in own:
                wanted = joined([wanted, self._wanted_in(rows, columns)])
        splits = self._allowed(self._bricks.none(), joined(self._ranks.gather(wanted)), False)
        return self._shared_out(splits, None)

    def is_due(self, time: float, steps: int) -> bool:
        """Say whether a signal may have crossed a level's margin."""
        return bool(time >= self._regridding[0])

    def next(self, stepper: Stepper, time: float, steps: int) -> Leaves | None:
        """Plan a new mesh for the stepper's flow, or return None if its own will do."""
        starting, since = steps == 0, steps - int(self._regridding[1])
        flow, ranks, mesh = stepper.flow, self._ranks, stepper.flow.blocks.mesh
        assert isinstance(mesh, Leaves)
        extremes = ranks.stack(extremes_in(flow))
        self._disturbance[0] = self._criteria.scale(extremes, starting, self._disturbance[0])
        mine = np.flatnonzero(mesh.owners[mesh.block_of] == ranks.rank)
        leaves, block = mesh.leaves[mine], mesh.block_of[mine]
        cells, rows = mesh.place(block, *leaves[:, LOWS].T), mesh.strides[block]
        demands, rate = self._criteria.demands(self._planes(stepper), leaves, cells, rows)
        wanted = ranks.gather(self._splitting(demands))
        self._regridding[:] = time + self._margin / ranks.highest(rate), steps
        splits = self._allowed(
            mesh.splits, joined(wanted + [self._fixtures.opening] * starting), True
        )
        costs = np.ones(len(mesh.leaves))
        if ranks.size > 1 and not starting:
            own = _means(take_costs(flow, since), leaves, cells, rows)
            for numbers, means in ranks.gather((mine, own)):
                costs[numbers] = means
        if ranks.size == 1 and all(map(np.array_equal, splits, mesh.splits)):
            return None
        new = self._shared_out(splits, (mesh, costs))
        same = np.array_equal(new.boxes, mesh.boxes) and np.array_equal(new.owners, mesh.owners)
        return None if same else new

    def stored(self, mesh: Mesh) -> dict[str, np.ndarray]:
        """Return the tree, which a checkpoint needs besides the blocks."""
        assert isinstance(mesh, Leaves)
        return {"leaves": mesh.leaves, "leaf_ranks": mesh.owners[mesh.block_of]}

    def mesh_for(self, boxes: np.ndarray, stored: Mapping[str, np.ndarray]) -> Leaves:
        """Rebuild the `stored` tree, on its own ranks if there are as many."""
        leaves, owners = stored["leaves"], stored["leaf_ranks"]
        splits = self._bricks.splits_of(leaves)
        if owners.max() + 1 != self._ranks.size:
            return self._shared_out(splits, None)
        return self._mesh(splits, leaves, owners)

    def _planes(self, stepper: Stepper) -> Planes:
        def with_ghosts(plane: np.ndarray) -> Array:
            stepper.ghosts.fill((plane := plane.astype(float))[None], PLAIN)
            return plane

        flow = stepper.flow
        return Planes(
            flow.state,
            with_ghosts(flow.cells.phases) if self._follows_phases else _NO_PLANE,
            with_ghosts(flow.arrays.bodies.volumes > 0) if stepper.bodies else _NO_PLANE,
        )

    def _wanted_in(self, rows: slice, columns: slice) -> Splits:
        """Find the splits that a piece of the initial state asks for."""
        levels = self._levels
        bounds = np.array([[rows.start, rows.stop, columns.start, columns.stop]])
        leaves = self._bricks.boxes(levels.last, self._bricks.under(levels.last, bounds))
        leaves[:, BOTTOM:] = leaves[:, BOTTOM:].clip(*bounds[0, [[0, 0, 2, 2], [1, 1, 3, 3]]])
        wider = (
            slice(max(rows.start - 1, 0), rows.stop + 1),
            slice(max(columns.start - 1, 0), columns.stop + 1),
        )
        pads = [(int(own.start == 0), 1) for own in (rows, columns)]
        state = np.pad(self._initial.roughly(wider), [(0, 0), *pads], "edge")
        row = np.full(len(leaves), state.shape[2])
        cells = (leaves[:, LOWS] - (rows.start - 1, columns.start - 1)) @ (state.shape[2], 1)
        planes = Planes(state, _NO_PLANE, _NO_PLANE)
        return self._splitting(self._criteria.demands(planes, leaves, cells, row)[0])

    def _splitting(self, demands: np.ndarray) -> Splits:
        """List the bricks that must be split for the `Criteria.demands`, with their margins."""
        levels, wanted = self._levels, []
        halved, upper = levels.halved.repeat(2), np.array([0, 1, 0, 1])
        for level in range(levels.last):
            bounds = demands[demands[:, LEVEL] == level + 1, 1:]
            coarse = (bounds - upper >> (levels.last - level) * halved) + upper
            wanted.append(self._bricks.under(level, coarse + (2 * upper - 1) * self._margin // 2))
        return wanted

    def _allowed(self, old: Splits, wanted: Splits, gradually: bool) -> Splits:
        """Build the tree of the `wanted` splits. If it is too large, its finest new ones go."""
        bricks, fixtures = self._bricks, self._fixtures
        for level in range(self._levels.last, -1, -1):
            tree = bricks.towards(old, wanted) if gradually else bricks.supported(wanted)
            if any(map(len, fixtures.barred)):
                tree = bricks.without(tree, fixtures.barred)
            tree = joined([tree, fixtures.firm])
            always_fits = self._levels.shapes[-1].prod() <= self._most
            if not level or always_fits or (cells := _cells(bricks.leaves(tree))) <= self._most:
                break
            self.held_back = self.held_back or (
                f"the flow asks for {cells:,} cells, and {self._limit} {self._most:,.0f}"
            )
            wanted[level - 1] = np.intersect1d(wanted[level - 1], old[level - 1])
        return tree

    def _shared_out(self, splits: Splits, known: tuple[Leaves, Array] | None) -> Leaves:
        """Share a tree's leaves among the ranks, by their cost.

        `known` is an earlier mesh, and the mean cost of a cell in each of its leaves. That mesh
        stays if the new one would leave a rank with nothing.
        """
        leaves = self._bricks.leaves(splits)
        if len(leaves) < self._count:
            if known is None:
                raise InputError(
                    f"grid: has {len(leaves)} bricks of about {BRICK} cells a side, which is too "
                    f"few for {self._count} ranks; use fewer ranks, or a finer base grid"
                )
            return known[0]
        bounds, costs = self._levels.in_finest(leaves), shapes_of(leaves).prod(axis=1).astype(float)
        if known is not None and self._ranks.size > 1:
            new, old = _overlapping(bounds, self._levels.in_finest(known[0].leaves))
            costs *= np.bincount(new, known[1][old]) / np.bincount(new)
        centres = (bounds[:, ::2] + bounds[:, 1::2]) / 2
        return self._mesh(splits, leaves, share_out(self._ranks.size, centres, costs))

    def _mesh(self, splits: Splits, leaves: np.ndarray, owners: np.ndarray) -> Leaves:
        last, kinds = self._levels.last, 2 * owners
        finest = leaves[:, LEVEL] == last
        kinds[finest] += np.isin(self._bricks.existing(splits, last), self._fixtures.walled)
        return Leaves(self._bricks, splits, leaves, kinds)


def _cells(leaves: np.ndarray) -> int:
    return int(shapes_of(leaves).prod(axis=1).sum())


def _overlapping(bounds: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Pair the leaves of two trees as `meeting` does. Most are in both, and need no search."""
    own, others = (np.ascontiguousarray(b).view(f"V{4 * b.itemsize}") for b in (bounds, earlier))
    same = np.array(np.intersect1d(own, others, assume_unique=True, return_indices=True)[1:])
    new, old = np.delete(np.arange(len(own)), same[0]), np.delete(np.arange(len(others)), same[1])
    if not len(new):
        return same
    first, second = meeting(bounds[new], earlier[old])
    return np.hstack((same, (new[first], old[second])))


def _means(plane: Array, leaves: np.ndarray, cells: np.ndarray, rows: np.ndarray) -> Array:
    """Average a plane over the leaves that start at these `cells`, with these `rows`."""
    (ny, nx), sums = shapes_of(leaves).T, np.append(0.0, np.cumsum(plane))
    leaf, j = numbered(ny)
    starts = cells[leaf] + j * rows[leaf]
    return np.bincount(leaf, sums[starts + nx[leaf]] - sums[starts]) / (ny * nx)
