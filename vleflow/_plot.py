"""`vleflow.plot`: a run's figures, movie and report."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from vleflow._errors import FlashError, InputError, VleflowWarning
from vleflow.postprocess.choices import chosen_fields, chosen_line, chosen_snapshots
from vleflow.postprocess.figures import lines as curves
from vleflow.postprocess.figures import maps
from vleflow.postprocess.figures.movie import write_movie
from vleflow.postprocess.figures.report import report
from vleflow.postprocess.figures.style import house_style, png, write
from vleflow.postprocess.result import Result
from vleflow.solver.files.folder import FIGURES, REPORT, make_folder
from vleflow.thermo.parameters.eos.table import find_equation

if TYPE_CHECKING:
    from vleflow.solver.problem.settings import Settings

Run = Result | str | os.PathLike[str]
# A file's name, its caption in the report, and what draws it.
Picture = tuple[str, str, Callable[[], Figure]]


def plot(
    run: Run,
    against: Run | None = None,
    output: str | os.PathLike[str] | None = None,
    *,
    fields: str | Iterable[str] | None = None,
    times: str | Iterable[float | str] | None = None,
    lines: str | Iterable[str] = (),
    xt: bool = False,
    states: bool = False,
    movie: bool = False,
) -> list[Path]:
    """Draw a run, which may still be going on, and return the files that were written.

    Figures go to `figures/` in the run's folder and `report.html` beside it, or all to `output`.
    `against` is a second run for the density figure. `fields` are those of the overview, the line
    cuts, the x-t diagram, the movie and the report's slider. `times` replaces the four snapshots
    that are shown. `lines` are cuts such as "y=0.5 m". `xt` adds an x-t diagram of the first line
    or of the centre line, and `states` the cells on the phase diagram at the last time shown.
    """
    result, other = _opened(run), None if against is None else _opened(against)
    names = _usual_fields(result) if fields is None else chosen_fields(result, fields)
    indices = _snapshots(result, other, times)
    cuts = [chosen_line(result, line) for line in ([lines] if isinstance(lines, str) else lines)]
    pictures = list(_usual_pictures(result, other, names, indices))
    for cut in cuts:
        ((axis, position),) = cut.items()
        draw = partial(curves.line_cut, result, names, indices, cut)
        pictures.append((f"line_{axis}_{position:g}", f"Along {axis} = {position:g} m", draw))
    if xt:
        if len(result.times) < 2:
            raise InputError("xt: an x-t diagram needs two snapshots or more")
        pictures.append(
            ("xt", "Against time", partial(curves.x_t, result, names, (cuts or [{}])[0]))
        )
    if states:
        pictures.append(("states", "On the phase diagram", partial(_states, result, indices[-1])))

    home = result.folder if output is None else Path(output).expanduser()
    folder = home / FIGURES if output is None else home
    make_folder(folder)
    written, shown = [], {}
    with house_style():
        for name, caption, draw_picture in pictures:
            shown[caption] = png(draw_picture())
            written.append(write(folder / f"{name}.png", shown[caption]))
        if movie:
            written.append(write_movie(result, names, folder / "movie.gif"))
        written.append(write(home / REPORT, report(result, names, shown)))
    return written


def _opened(run: Run) -> Result:
    result = run if isinstance(run, Result) else Result(run)
    result.index()  # refuses a run without a snapshot
    return result


def _usual_fields(result: Result) -> list[str]:
    """The paper's, but an ideal gas has no vapour fraction to show."""
    ideal = find_equation(result.physics["fluid"]["eos"]).ideal
    return ["rho" if ideal else "beta", "p", "T"]


def _snapshots(result: Result, other: Result | None, times: Any) -> list[int]:
    indices = range(len(result.times)) if times is None else chosen_snapshots(result, times)
    shared = list(indices)
    if other is not None:
        if other.dimensions != result.dimensions:
            raise InputError("against: one run has one dimension, and the other two")
        shared = [index for index in indices if other.has_time(result.times[index])]
        if times is not None and len(shared) < len(indices):
            raise InputError(f"against: {other.folder} has no snapshot at some of these times")
        if len(shared) < min(2, len(indices)):
            raise InputError("against: the two runs have no snapshot time in common but the start")
    return maps.main_snapshots(shared) if times is None else shared


def _usual_pictures(
    result: Result, other: Result | None, names: Sequence[str], indices: Sequence[int]
) -> Iterator[Picture]:
    yield "overview", "Overview", partial(maps.overview, result, names, indices)
    if result.dimensions == 2 or other is not None:
        runs = [("", result)] if other is None else _labelled(result, other)
        yield "density", "Density", partial(maps.density, runs, indices)
    if result.dimensions == 2:
        yield "schlieren", "Schlieren", partial(maps.overview, result, ["schlieren"], indices)
    yield "centre_line", "The centre line", partial(_centre_line, result, indices)
    if len(result.step_times) > 1:
        if result.probes:
            yield "probes", "Probes", partial(curves.probes, result)
        yield "totals", "Totals", partial(curves.totals, result)


def _labelled(*runs: Result) -> list[tuple[str, Result]]:
    """Name two runs by the first of these in which they differ."""
    namings: list[Callable[[Result], str]] = [
        lambda run: "no VLE" if run.physics["fluid"]["max_phases"] == 1 else "VLE",
        lambda run: run.path.parent.name,
        lambda run: str(run.folder),
    ]
    naming = next((name for name in namings if len(set(map(name, runs))) > 1), namings[1])
    return [(naming(run), run) for run in runs]


def _settings(result: Result) -> "Settings":
    from vleflow.cases.loading.loader import load_stored

    return load_stored(result.case, ranks=result.summary.get("ranks", 1)).settings


def _centre_line(result: Result, indices: Sequence[int]) -> Figure:
    from vleflow.solver.exact.shock_tube import shock_tube

    try:
        tube = shock_tube(_settings(result))
        if tube.axis == "x":
            return curves.centre_line(result, indices, tube.sample, bool(tube.left_out))
    except InputError:
        pass  # the case is no shock tube
    except FlashError as error:
        warnings.warn(f"the exact solution is left out: {error}", VleflowWarning, stacklevel=2)
    return curves.centre_line(result, indices)


def _states(result: Result, index: int) -> Figure:
    from vleflow.postprocess.figures.states import states
    from vleflow.thermo.fluid import Fluid
    from vleflow.thermo.parameters.limits import MAX_PHASES

    # The diagram shows where phases would form, even for a run that let none form.
    definition = replace(_settings(result).fluid, max_phases=MAX_PHASES)
    return states(result, Fluid.from_definition(definition), index)
