"""Compiles a case's kernels on a tiny copy of it, so that other ranks find them in the cache."""

import copy
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from vleflow._errors import VleflowError
from vleflow.solver.settings import Axis, FlowState, Settings, Value
from vleflow.solver.simulation import Simulation

CELLS = 8


def warm_up(settings: Settings) -> None:
    """Take one step. What is wrong with the case is left for the run itself to report."""
    grid = settings.grid
    with warnings.catch_warnings(action="ignore"), suppress(VleflowError):
        tiny = replace(
            settings,
            grid=replace(grid, x=_coarse(grid.x), y=grid.y and _coarse(grid.y)),
            initial=tuple(replace(part, state=_corner(part.state)) for part in settings.initial),
            fluid=copy.deepcopy(settings.fluid),  # a fluid warns once only
        )
        simulation = Simulation(tiny)
        simulation.closure.warm_up()
        simulation.step(settings.end_time)
        simulation.totals()
        simulation.probes()
        simulation.fields()


def _coarse(axis: Axis) -> Axis:
    return replace(axis, cells=min(axis.cells, CELLS))


def _corner(state: FlowState) -> FlowState:
    """The state with each array, which would not fit the tiny grid, cut to its first cell."""

    def first(value: Value) -> Value:
        return value if callable(value) else float(np.asarray(value).flat[0])

    return replace(
        state,
        pair={name: first(value) for name, value in state.pair.items()},
        fractions=tuple(map(first, state.fractions)),
        u=first(state.u),
        v=first(state.v),
    )
