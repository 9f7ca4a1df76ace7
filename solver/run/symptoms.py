"""The signs that a run is going wrong. Each looks at one rank's cells, on all ranks together."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vleflow.solver.mesh.boundaries import FAR_PRESSURE, INFLOW
from vleflow.solver.mesh.layout import C, P, U, V
from vleflow.solver.problem.methods import BY_PRESSURE, FLUXES
from vleflow.solver.problem.parts import SIDES
from vleflow.solver.scheme.step_limit import signal_rate
from vleflow.solver.stepping.simulation import Simulation

# False heat counts from the larger of these, in K and as a share of T.
_FALSE_KELVINS, _FALSE_SHARE = 2.0, 0.005
# No cell is flashed for its cv while the false energy stays below this share of about cp T.
_NEGLIGIBLE_ENERGY = 5e-4
_LOST_ENERGY = 1e-8  # of the initial integral of p dV, where only rounding should lose any
_FALSE_WAVE = 0.005  # of p, in one step
# A cell is hollow if it is this far unmixed, and so much of it is empty, where p varies by less.
_UNMIXED, _HOLLOW, _CALM = 0.8, 0.45, 0.1
_MANY_REPAIRS, _MANY_PER_CELL_STEP = 25, 1e-5
_COLLAPSE = 50  # the longest stable step so far, over the present one
_LEAST_SAMPLES, _AUDIT_PASS = 100, 0.95
_SLOW = 0.2  # a Mach number
_SWIRLING = 3.0  # vorticity over divergence
# A boundary is astray by the first share of its value, but for speeds below the second share of c.
# That counts once it has lasted for these shares of the run, at an outflow and at an inflow. A
# jet's first vortex lowers the pressure around it for a good while, and rightly.
_ASTRAY, _STILL, _FOR_LONG = 0.2, 1e-4, np.array([0.5, 0.25])

_YIELDING = (
    ("outflow", "Pa", "type: pressure holds a pressure"),
    ("inflow", "m/s", "type: mass-flow holds a flow, and type: reservoir a pressure upstream"),
)
_USE_DEFAULT = "Use the default, numerics.energy: double-flux-conservative"


class Finding(NamedTuple):
    """`size` ranks findings of one kind. The `text` has the place and the remedy.

    `cell` is an index into the interior, and `value` the figure to report, if that is not `size`.
    """

    size: float
    text: str
    cell: tuple[int, ...] | None = None
    value: float | None = None


def where(simulation: Simulation, cell: tuple[int, ...]) -> str:
    """The time and a cell's place, in words."""
    return f"at t = {simulation.time:.4g} s, in {simulation.flow.blocks.describe_inner(cell)}"


def _largest(values: np.ndarray) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(np.argmax(values), values.shape)))


def false_heat(simulation: Simulation) -> Finding | None:
    """Energy that a cell holds and no flux has brought, in kelvins of that cell.

    Being local, it cannot be hidden by a part of the domain that holds far more energy.
    """
    flow, inside = simulation.flow, simulation.flow.blocks.interior
    if flow.layout.query != BY_PRESSURE:
        return None
    excess, rho = flow.wet * flow.false_energy(), flow.density()
    share = np.abs(excess) * np.maximum(flow.cells.G[inside], 0.2) / flow.cells.c[inside] ** 2
    cell = _largest(share)
    if share[cell] < _NEGLIGIBLE_ENERGY:
        return None
    Y = flow.partial_densities(flow.state)[inside][:, cell[0], cell[1]] / rho[cell]
    with warnings.catch_warnings(action="ignore"):
        quiet = simulation.fluid._twin
        state = quiet.flash(p=flow.pressure()[cell], rho=rho[cell], Y=Y, errors="mask")
    kelvins, T = excess[cell] / state.cv, flow.cells.T[inside][cell]
    if not abs(kelvins) > max(_FALSE_KELVINS, _FALSE_SHARE * T):
        return None
    return Finding(
        abs(kelvins),
        f"false heat: double flux has {'made' if kelvins > 0 else 'lost'} energy worth "
        f"{abs(kelvins):.3g} K {where(simulation, cell)}, where T is {T:.4g} K. {_USE_DEFAULT}",
        cell,
        kelvins,
    )


def lost_energy(simulation: Simulation) -> Finding | None:
    """A scheme that conserves energy has not."""
    balance = simulation.balance()["energy"]
    if simulation.flow.layout.query == BY_PRESSURE or balance <= _LOST_ENERGY:
        return None
    return Finding(
        balance,
        f"lost energy: at t = {simulation.time:.4g} s the domain's balance is off by {balance:.2g} "
        "of the initial integral of p dV. Check that the initial pressures are not far below the "
        "flow's",
    )


def false_waves(simulation: Simulation) -> Finding | None:
    """The conservative scheme has moved the pressure of a contact."""
    size, cell = simulation.false_wave
    if size < _FALSE_WAVE:
        return None
    return Finding(
        size,
        f"false waves: mixing at an unresolved edge has changed p by {100 * size:.2g} % in one "
        f"step {where(simulation, cell)}. {_USE_DEFAULT}",
        cell,
    )


def hollow_edge(simulation: Simulation) -> Finding | None:
    """A cell between two gases holds far too little of them to fill it, and will collapse.

    A sharp edge on a fine grid drifts so, where it runs outwards along a radius.
    """
    flow = simulation.flow
    suspects = np.flatnonzero(flow.wet * flow.unmixed() > _UNMIXED)
    if not len(suspects):
        return None
    places = flow.blocks.places()[suspects]
    up = np.broadcast_to(flow.blocks.steps_up(), flow.blocks.cells)[suspects]
    around = places + np.array([n * step for n in range(-2, 3) for step in (np.ones_like(up), up)])
    state = flow.state.reshape(len(flow.state), -1)
    p, partial = state[P, around], flow.partial_densities(state)
    liquid = flow.cells.liquid_volume_fraction.ravel()[around].any(axis=0)
    most = np.maximum(partial[:, around].max(axis=1), np.finfo(float).tiny)
    void = 1 - (partial[:, places] / most).sum(axis=0)
    void[liquid | (np.ptp(p, axis=0) > _CALM * p.min(axis=0))] = 0.0
    if void.max() < _HOLLOW:
        return None
    cell = tuple(map(int, np.unravel_index(suspects[void.argmax()], flow.blocks.inner_shape)))
    return Finding(
        void.max(),
        f"hollow edge: the gases on its two sides fill only {100 * (1 - void.max()):.0f} % of a "
        f"cell {where(simulation, cell)}, which will collapse with a false wave. "
        "Set numerics.sharpen: false",
        cell,
    )


def many_repairs(simulation: Simulation) -> Finding | None:
    """More than a few cells have been redone at first order, or with a shorter step."""
    repairs, work = simulation.repairs, simulation.cell_steps
    if repairs < max(_MANY_REPAIRS, _MANY_PER_CELL_STEP * work):
        return None
    conserves = simulation.flow.layout.query != BY_PRESSURE
    return Finding(
        repairs,
        f"many repairs: {repairs} cells turned unphysical and were redone at first order"
        f"{simulation.last_repair and ', the last '}{simulation.last_repair}. "
        + (
            "Lower numerics.cfl, or use a more diffusive reconstruction"
            if conserves
            else _USE_DEFAULT
        ),
    )


def collapsing_step(simulation: Simulation) -> Finding | None:
    """The stable step has shrunk, and not because a boiling mixture has become a liquid."""
    flow, inside = simulation.flow, simulation.flow.blocks.interior
    factor = simulation.longest_step / simulation.stable_step()
    if factor < _COLLAPSE:
        return None
    (u, v), c, (per_dx, per_dy) = flow.velocity(), flow.cells.c[inside], flow.blocks.per_widths()
    rates = flow.wet * signal_rate(u, v, c, 0.0, per_dx, per_dy)
    cell, own = _largest(rates), rates.max() * simulation.stable_step()
    speed, T = np.hypot(u[cell], v[cell]), flow.cells.T[inside][cell]
    if flow.cells.beta[inside][cell] == 0 and speed < c[cell]:
        return None
    return Finding(
        factor * (1 + own),  # the rank that sets the step comes first
        f"collapsing step: it is {factor:.3g} times shorter than it was. The fastest signal is "
        f"{where(simulation, cell)}, with |u| = {speed:.4g} m/s, c = {c[cell]:.4g} m/s and "
        f"T = {T:.4g} K. Check that state, and refine the grid there or lower numerics.cfl",
        cell,
        factor,
    )


def failing_audit(simulation: Simulation) -> Finding | None:
    """Too many of the table's answers are out of tolerance."""
    audit = simulation.closure.statistics()["audit"]
    samples = audit.get("samples", 0)
    if samples < _LEAST_SAMPLES or audit["within_tolerance"] >= _AUDIT_PASS * samples:
        return None
    share, errors = 1 - audit["within_tolerance"] / samples, audit["largest_error"]
    worst = max(errors, key=errors.get)
    return Finding(
        share,
        f"failing audit: by t = {simulation.time:.4g} s, {100 * share:.2g} % of the table's "
        f"answers are out of tolerance, and {worst} by up to {errors[worst]:.3g} times. "
        "Tighten isat.tolerance, or set isat.enabled: false",
    )


def smeared_shear(simulation: Simulation) -> Finding | None:
    """A flux that diffuses at the speed of sound, on a slow flow that swirls."""
    flow, name = simulation.flow, simulation.settings.numerics.flux
    if not FLUXES[name].smears or min(simulation.settings.grid.finest.shape) < 2:
        return None
    if not np.any(flow.wet):
        return None
    u, v = simulation.field("u"), simulation.field("v")
    mach = np.hypot(u - np.nanmean(u), v - np.nanmean(v)) / flow.cells.c[flow.blocks.interior]
    if not 1e-6 < (fastest := np.nanmax(mach)) < _SLOW:
        return None
    per_dx, per_dy = flow.blocks.per_widths()
    places, up = flow.blocks.places(), flow.blocks.steps_up()
    du_dy, du_dx, dv_dy, dv_dx = (
        (values[places + step] - values[places - step]).reshape(u.shape) * flow.wet
        for values in (flow.state[U].ravel(), flow.state[V].ravel())
        for step in (up, 1)
    )
    vorticity = np.abs(dv_dx * per_dx - du_dy * per_dy)
    if vorticity.sum() < _SWIRLING * np.sum(np.abs(du_dx * per_dx + dv_dy * per_dy)):
        return None
    cell = _largest(vorticity)
    return Finding(
        1.0,
        f"smeared shear: the {name} flux diffuses at the speed of sound, and this flow shears at "
        f"Mach {fastest:.2g} {where(simulation, cell)}. Use numerics.flux: hllc",
        cell,
        fastest,
    )


def stray_boundary(simulation: Simulation) -> Finding | None:
    """An `outflow` with p, or an `inflow`, has been far from its values for much of the run."""
    faces, settings = simulation.ghosts.faces, simulation.settings
    state = simulation.flow.state.reshape(len(simulation.flow.state), -1)[:, faces["cell"]]
    normal, every = np.where(faces["side"] < 2, U, V), np.arange(len(faces))
    u, wanted_u = state[normal, every], simulation.ghosts.outside[every, normal]
    free = np.abs(u) < state[C]  # no value is due where the flow is supersonic
    sums = np.zeros((len(SIDES), 2, 4))
    pairs = ((FAR_PRESSURE, state[P], faces["p"]), (INFLOW, u, wanted_u))
    for column, (kind, found, wanted) in enumerate(pairs):
        area = faces["area"] * (faces["kind"] == kind) * (faces["open_share"] == 1)
        terms = (np.where(free, found, wanted), wanted, state[C], 1.0)
        sums[:, column] = np.transpose(
            [np.bincount(faces["side"], area * x, len(SIDES)) for x in terms]
        )
    found, wanted, c, area = np.moveaxis(simulation.ranks.stack(sums).sum(axis=0), -1, 0)
    scale = np.maximum(np.abs(found), np.abs(wanted))
    far = np.abs(found - wanted) > np.maximum(_ASTRAY * scale, _STILL * c * [0, 1])
    since = simulation.astray_since
    since[:] = np.where(far, np.minimum(since, simulation.time), np.inf)
    overdue = simulation.time - since - _FOR_LONG * (settings.end_time - settings.start_time)
    side, column = _largest(overdue)
    if not overdue[side, column] > 0:
        return None
    name, unit, remedy = _YIELDING[column]
    mean, given = (each[side, column] / area[side, column] for each in (found, wanted))
    return Finding(
        simulation.time - since[side, column],
        f"boundaries.{SIDES[side]}: the {name} is given {given:.4g} {unit}, but has stayed far "
        f"from that since t = {since[side, column]:.4g} s, and has {mean:.4g} {unit} at "
        f"t = {simulation.time:.4g} s. It yields to the flow inside; {remedy}",
        value=mean,
    )


def stopped_refining(simulation: Simulation) -> Finding | None:
    """The grid has been coarser than the flow asked for."""
    if not (cause := simulation.planner.held_back):
        return None
    return Finding(
        1.0,
        f"stopped refining: by t = {simulation.time:.4g} s {cause}, so parts of it are on coarser "
        "levels. Use fewer levels, a lower grid.refine.wave_level, or more machines under MPI",
        value=simulation.most_cells,
    )


SYMPTOMS: dict[str, Callable[[Simulation], Finding | None]] = {
    symptom.__name__: symptom
    for symptom in (
        false_heat, lost_energy, false_waves, hollow_edge, many_repairs, collapsing_step,
        failing_audit, smeared_shear, stray_boundary, stopped_refining,
    )
}  # fmt: skip
