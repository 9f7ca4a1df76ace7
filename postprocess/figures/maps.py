"""Figures of whole fields at a few times: Zhang and Yang's Figures 6 and 7, and schlieren."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from vleflow.postprocess.figures.panels import Panels
from vleflow.postprocess.figures.style import Scale, house_style, png, scale_for, unit_for, write
from vleflow.postprocess.result import Result
from vleflow.solver.problem.parts import Array

TIMES_SHOWN = 4
# A cell counts as droplet above this mass fraction of the droplet's species.
DROPLET_FRACTION = 0.5


class Row(NamedTuple):
    """One field at each time."""

    snapshots: list[Array]
    scale: Scale
    title: str = ""


def panels_of(result: Result) -> Panels:
    """Panels for a run's grid."""
    y_faces = result.y_faces if result.dimensions == 2 else None
    return Panels(result.x_faces, y_faces, result.geometry)


def main_snapshots(indices: Sequence[int]) -> list[int]:
    """Four of the snapshots: those a case asked for if it asked for four, else evenly spread."""
    if len(indices) <= TIMES_SHOWN:
        return list(indices)
    if len(indices) == TIMES_SHOWN + 2:
        return list(indices[1:-1])
    return [indices[round(k)] for k in np.linspace(0, len(indices) - 1, TIMES_SHOWN + 1)[1:]]


def time_labels(result: Result, indices: Sequence[int]) -> list[str]:
    """`t = 376 µs` for each snapshot."""
    unit = unit_for("s", result.times[list(indices)])
    return [f"t = {unit.show(result.times[index])}" for index in indices]


def overview(result: Result, names: Sequence[str], indices: Sequence[int]) -> Figure:
    """Each field at each time, on one scale for all times."""
    rows = []
    for name in names:
        snapshots = [result.field(name, index=index) for index in indices]
        rows.append(Row(snapshots, scale_for(name, snapshots)))
    return _table(panels_of(result), rows, time_labels(result, indices), result.name)


def density(runs: Sequence[tuple[str, Result]], indices: Sequence[int]) -> Figure:
    """The density outside the droplet in labelled runs, and the difference of two on one grid."""
    first = runs[0][1]
    fields = [_outside_droplet(run, first.times[list(indices)]) for _, run in runs]
    scale = scale_for("rho", (values for snapshots in fields for values in snapshots))
    rows = [
        Row(snapshots, scale, label) for (label, _), snapshots in zip(runs, fields, strict=True)
    ]
    grids = [panels_of(run) for _, run in runs]
    last = runs[-1][1]
    if len(runs) == 2 and np.array_equal(first.x, last.x) and np.array_equal(first.y, last.y):
        gaps = [one - other for one, other in zip(*fields, strict=True)]
        scale = scale_for("rho", gaps, signed=True)
        scale = scale._replace(label=scale.unit.label("difference"))
        rows.append(Row(gaps, scale, f"{runs[0][0]} − {runs[1][0]}"))
        grids.append(grids[0])
    droplet = [first.species[k] for k in _droplet_species(first)]
    where = f" where the mass fraction of {' + '.join(droplet)} is below {DROPLET_FRACTION}"
    title = f"{first.name}: density{where if droplet else ''}"
    return _table(grids[0], rows, time_labels(first, indices), title, grids)


def draw_fields(
    x_faces: Array, y_faces: Array | None, fields: Mapping[str, Array], title: str, path: Path
) -> None:
    """Save a picture of fields that belong to no run, such as an initial state."""
    with house_style():
        rows = [Row([values], scale_for(name, [values])) for name, values in fields.items()]
        write(path, png(_table(Panels(x_faces, y_faces), rows, [""], title)))


def _table(
    panels: Panels,
    rows: Sequence[Row],
    times: Sequence[str],
    title: str,
    grids: Sequence[Panels] = (),
) -> Figure:
    """Time runs to the right, or downwards where the domain is long."""
    shape = (len(times), len(rows)) if panels.wide else (len(rows), len(times))
    figure, axes = panels.figure(*shape, title, zoom=1.4 if len(rows) == 1 else 1.0)
    for number, (row, line) in enumerate(zip(rows, axes.T if panels.wide else axes, strict=True)):
        grid = grids[number] if grids else panels
        for panel, values, time in zip(line, row.snapshots, times, strict=True):
            artist = grid.draw(panel, values, row.scale)
            if row.title or number == 0 or panels.wide:
                panel.set_title(", ".join(filter(None, (row.title, time))))
        grid.explain(figure, line, artist, row.scale)
    return figure


def _outside_droplet(result: Result, times: Array) -> list[Array]:
    species, snapshots = _droplet_species(result), []
    for time in times:
        inside = result.field("Y", time)[species].sum(axis=0) > DROPLET_FRACTION
        snapshots.append(np.where(inside, np.nan, result.field("rho", time)))
    return snapshots


def _droplet_species(result: Result) -> list[int]:
    """The species that the surroundings all but lack at the start, if they lead somewhere else."""
    if result.dimensions == 1:
        return []
    Y = result.field("Y", index=0)
    surroundings = np.median(np.concatenate([Y[:, -1], Y[:, :, 0], Y[:, :, -1]], axis=1), axis=1)
    foreign = [k for k in range(len(Y)) if surroundings[k] < 0.01 < Y[k].max()]
    share = Y[foreign].sum(axis=0) > DROPLET_FRACTION
    # What fills a good part of the domain is a second fluid, and no droplet.
    return foreign if 0 < share.mean() < 0.25 else []
