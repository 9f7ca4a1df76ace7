"""The parts of a simulation that outlast its blocks, and putting a stepper together from them."""

from typing import TYPE_CHECKING

import numpy as np

from vleflow._jit.shortcuts import Shortcuts
from vleflow.solver.closure.closure import Closure
from vleflow.solver.mesh.blocks import Blocks, Mesh
from vleflow.solver.mesh.boundaries import GhostCells
from vleflow.solver.mesh.grid import Levels
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.problem.settings import Settings
from vleflow.solver.scheme.flow import Flow
from vleflow.solver.scheme.reflux import Junctions
from vleflow.solver.sides.surroundings import Surroundings
from vleflow.solver.stepping.choices import ghost_layers, make_layout, source_row
from vleflow.solver.stepping.initial import Painter
from vleflow.solver.stepping.stepper import Stepper
from vleflow.thermo.fluid import Fluid

if TYPE_CHECKING:
    from vleflow.solver.solids.bodies import Bodies


class Assembly:
    """All ranks make the same calls."""

    def __init__(self, settings: Settings, ranks: Ranks) -> None:
        self._settings, self._ranks, self._kernels = settings, ranks, Shortcuts()
        self.levels = Levels(settings, ghost_layers(settings))
        self.fluid = Fluid._of_flow(settings.fluid)
        self.painter = Painter(settings, self.levels, self.fluid)
        self.bodies: Bodies | None = None
        if settings.solids:
            from vleflow.solver.solids import bodies

            self.bodies = bodies.Bodies(settings, ranks)
        pipe, transport, query = settings.pipe, settings.transport, settings.numerics.scheme.query
        partials = transport is not None or pipe is not None
        self.closure = Closure(
            settings.fluid, settings.isat, query, partials, settings.transport_model
        )
        self.surroundings = Surroundings(settings, ranks, self.closure, self.painter.resolve)

    def blocks(self, mesh: Mesh) -> Blocks:
        """This rank's, with the bodies placed in them."""
        blocks = Blocks(mesh, self._ranks.rank)
        if self.bodies:
            self.bodies.place(blocks)
        return blocks

    def stepper(self, blocks: Blocks, time: float) -> Stepper:
        """For the `blocks` that were made last. Its flow's state is yet to be filled."""
        settings, ranks, closure = self._settings, self._ranks, self.closure
        layout = make_layout(settings, blocks)
        ghosts = GhostCells(settings, blocks, layout, ranks, self._kernels)
        if self.bodies:
            ghosts.narrow(self.bodies.open_edges)
        cells = closure.new_cells(blocks.shape, blocks.ghosts)
        if ranks.size > 1:
            cells.work = np.zeros(blocks.shape, cells.work.dtype)
        junctions = Junctions(blocks.mesh, ghosts.overlaps, ranks, blocks.faces)
        flow = Flow(
            settings, blocks, layout, cells, closure.datum, self.bodies, junctions, self._kernels
        )
        self.surroundings.surround(blocks, layout, ghosts, time)
        wall = None
        if settings.pipe is not None:
            from vleflow.solver.physics.pipe import PipeWall

            parameters = flow.source_parameters[source_row(settings, "pipe")]
            wall = PipeWall(settings, blocks, layout, cells, parameters)
        return Stepper(
            settings.numerics, flow, ghosts, closure, ranks, self.fluid, self.surroundings, wall
        )
