"""The bodies within one rank's block."""

from collections.abc import Callable

import numpy as np

from vleflow._jit.dispatch import routine_address
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.grid import Block
from vleflow.solver.mesh.layout import Layout
from vleflow.solver.problem.parts import Array
from vleflow.solver.problem.settings import Settings
from vleflow.solver.problem.solids.probes import in_fluid
from vleflow.solver.scheme.diffusion import Transport
from vleflow.solver.scheme.sweep import Solids
from vleflow.solver.solids import kernels
from vleflow.solver.solids.cut_cells import CutCells
from vleflow.solver.solids.kernels import FORCE_X, FORCE_Y, HEAT, LOADS, MIRROR
from vleflow.solver.solids.surface import Surface
from vleflow.solver.solids.table import GIVEN, list_cut_faces, make_table

# An edge runs along a wall if they are within this share of `Surface.sunken`'s step.
_SAME_EDGE = 0.1
_NO_MEDIUM = np.zeros((1, 0, 0))


class Bodies:
    """Solid cells hold states too, so that the closure and the vector kernels need not know them.

    Those that a stencil reaches mirror a cell of the fluid. The others never change.
    `wet` marks the block's cells that hold fluid. `open_edges` has the open share of each face of
    `sweep.Arrays.edges`. `probes` are the case's, with those on a wall moved into the fluid.
    """

    def __init__(self, settings: Settings, block: Block, ranks: Decomposition) -> None:
        self._solids, self._ranks, self._ring = settings.solids, ranks, block.axisymmetric
        cut = CutCells(settings, block.rows, block.columns)
        surface, self.outline = Surface(cut, settings.grid), cut.walls.outline
        self.probes = [in_fluid(each, cut.walls, settings.grid) or each for each in settings.probes]
        self._table = make_table(settings, block, cut, surface)
        self._sunken = surface.sunken()
        self._mirrors = _mirrors(settings, block, cut, surface)
        volumes = np.zeros(block.shape)
        volumes[block.interior] = (cut.fraction * cut.whole)[cut.inside]
        self.wet = volumes[block.interior] > 0
        (rows, columns), (across_x, across_y) = cut.inside, cut.open
        self.open_edges = np.concatenate(
            [across_x[rows, i] for i in (columns.start, columns.stop)]
            + [across_y[j, columns] for j in (rows.start, rows.stop)]
        )
        slide, convect = routine_address(kernels.slide), routine_address(kernels.convect)
        hold = routine_address(kernels.hold)
        diffuse = 0 if settings.transport is None else routine_address(kernels.diffuse)
        faces = list_cut_faces(block, cut)
        self.for_sweep = Solids(self._table.whole, volumes, faces, slide, convect, diffuse, hold)
        self._loads = np.zeros((len(self._solids), LOADS))

    def follow_walls(self, depth_at: Callable[[Array, Array], Array], depths: Array) -> None:
        """Where a region's edge runs along a wall, put each cut cell on its fluid's side of that.

        `depths` is how far the cells' centres lie in the region, and `depth_at` tells that of any
        points. Else a liquid that is painted up to a wall would have slivers of gas along it.
        """
        cells, on_wall, outwards = self._sunken
        on, off, way = (
            depth_at(*on_wall.T),
            depth_at(*(on_wall + outwards).T),
            np.hypot(*outwards.T),
        )
        along = np.isclose(abs(off), way, _SAME_EDGE, 0) & (abs(on) < _SAME_EDGE * way)
        depths[*cells[along].T] = off[along]

    def pack(self, planes: Array) -> None:
        """Give the solid cells of painted `planes` some state of the fluid. All ranks call it."""
        j, i = divmod(int(self.wet.argmax()), self.wet.shape[1])
        offers = self._ranks.stack(np.append(planes[:, j, i], self.wet.any()))
        planes[:, ~self.wet] = offers[offers[:, -1].argmax(), :-1, None]

    def begin_step(self) -> None:
        """Forget what an earlier step, or try, has `given`."""
        self._table.cells[:, GIVEN] = 0.0

    def given(self) -> float:
        """The energy that the fluid has got from the walls in this step, in J."""
        return float(self._table.cells[:, GIVEN].sum())

    def mirror(self, layout: Layout, state: Array) -> None:
        """Fill the solid cells that stencils reach. All ranks call it together."""
        for along_y in (False, True):
            self._ranks.exchange(state, along_y)
        kernels.fill_mirrors(layout, self._mirrors, state)

    def hide(self, values: Array, blank: float) -> Array:
        """A copy of a field of the block, with `blank` in the solid cells."""
        return np.where(self.wet, values, blank)

    def weigh(self, layout: Layout, state: Array, transport: Transport | None) -> None:
        """Find the loads for `records`, in a state with ghost cells. All ranks call it together."""
        own, medium = np.zeros_like(self._loads), transport.medium if transport else _NO_MEDIUM
        kernels.add_loads(layout, *self._table, state, medium, own)
        self._loads = self._ranks.stack(own).sum(axis=0)

    def records(self) -> dict[str, float]:
        """The force on each body, and the heat that flows into it, by the history's headings."""
        records = {}
        for number, (solid, load) in enumerate(zip(self._solids, self._loads, strict=True)):
            records[f"solid.{number}.force_x [N]"] = load[FORCE_X]
            # The radial forces on a ring cancel.
            records[f"solid.{number}.force_y [N]"] = 0.0 if self._ring else load[FORCE_Y]
            if solid.T is not None:
                records[f"solid.{number}.heat_flow [W]"] = load[HEAT]
        return records


def _mirrors(settings: Settings, block: Block, cut: CutCells, surface: Surface) -> np.ndarray:
    """A wall turns the normal velocity round, and one to which the fluid sticks the other too."""
    found = surface.mirrors()
    mirrors, corner = np.zeros(len(found.cell), MIRROR), [part.start for part in cut.inside]
    for name in ("cell", "source", "twin"):
        mirrors[name] = block.flat(*(getattr(found, name) - corner).T)
    sticks = np.array([solid.kind == "no-slip" for solid in settings.solids])[found.body]
    along, (x, y) = np.where(sticks, -found.lever, 1.0), found.normal.T
    turn = -found.lever - along
    mirrors["xx"], mirrors["yy"] = along + turn * x * x, along + turn * y * y
    mirrors["xy"] = turn * x * y
    for g, centres, k in zip(settings.gravity, cut.centres, (1, 0), strict=True):
        mirrors["head"] += g * (centres[found.cell[:, k]] - centres[found.source[:, k]])
    return mirrors
