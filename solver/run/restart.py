"""Moves a simulation's state to and from checkpoints and saved tables."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vleflow._errors import InputError
from vleflow.solver.files import migrations
from vleflow.solver.files.checkpoint import (
    CELLS,
    CLOSURE,
    GLOBAL,
    Checkpoints,
    DamagedError,
    State,
    read_archive,
    write_table_archive,
)
from vleflow.solver.mesh.blocks import Mesh
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.stepping.simulation import Simulation

_HISTORY = f"{GLOBAL}history/"


def state_of(simulation: Simulation, history: Mapping[str, Any] | None = None) -> State:
    """Return this rank's part of a checkpoint."""
    cells, scalars = simulation.checkpoint()
    groups = {CELLS: cells, GLOBAL: scalars, CLOSURE: simulation.closure.checkpoint()}
    groups[_HISTORY] = dict(history or {})
    return {prefix + key: value for prefix, group in groups.items() for key, value in group.items()}


def restore_latest(
    simulation: Simulation, checkpoints: Checkpoints, snapshots: int, ranks: Ranks,
    warn: Callable[[str], None],
) -> dict[str, Any]:  # fmt: skip
    """Go to the latest checkpoint that is whole, and return its notes. Without one, stay at t = 0.

    The notes' `exact` says whether the table and the warm starts came back too, `history` is the
    checkpoint's, and `inherited` has the warnings that an earlier release's run needs. `warn` is
    told of each checkpoint that is damaged.
    """

    def mesh_for(boxes: np.ndarray, shared: State) -> Mesh:
        return simulation.planner.mesh_for(boxes, _group(shared, GLOBAL))

    for number in checkpoints.numbers():
        try:
            mesh, state, notes = checkpoints.load(number, mesh_for)
            if notes["snapshots"] > snapshots:
                raise DamagedError(f"checkpoint {number} follows a snapshot that is missing")
        except DamagedError as damage:
            warn(f"{damage}; going back to the checkpoint before it, or to the start")
            continue
        simulation.take_mesh(mesh)
        with ranks.together():
            state = migrations.checkpoint(state, notes["release"], simulation)
        closure = _group(state, CLOSURE)
        exact = all(ranks.gather(simulation.closure.can_restore(closure)))
        closed = exact and simulation.closure.restore(closure)
        simulation.restore(_group(state, CELLS), _group(state, GLOBAL), closed)
        notes["inherited"] = migrations.restored(state, notes["release"], simulation)
        return {**notes, "exact": exact, "history": _group(state, _HISTORY)}
    return {}


def load_table(simulation: Simulation, path: Path, ranks: Ranks) -> None:
    """Give every rank the table that another run saved."""
    with ranks.together():
        try:
            saved = read_archive(path, "table")[1]
            simulation.closure.import_table(migrations.table(saved, simulation.closure.datum))
        except InputError as error:
            cause = str(error).removeprefix(f"{path}: ")
            raise InputError(f"isat.load: {path}: {cause}") from None


def check_table(simulation: Simulation) -> None:
    """Refuse now, and not after the last step, to save the table of a run that has none."""
    try:
        simulation.closure.export_table()
    except InputError as error:
        raise InputError(f"isat.save: {error}") from None


def save_table(simulation: Simulation, path: Path, ranks: Ranks) -> None:
    """Save the table of the rank that has the most records."""
    records = ranks.gather(simulation.closure.statistics()["records"])
    with ranks.together():
        if ranks.rank == records.index(max(records)):
            write_table_archive(path, simulation.closure.export_table())


def _group(state: Mapping[str, Any], prefix: str) -> State:
    return {key.removeprefix(prefix): state[key] for key in state if key.startswith(prefix)}
