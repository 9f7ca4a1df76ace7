"""From a start to the stable equilibrium: converge, test for stability, add a phase, repeat.

Both routines may use every slot. Whoever wants fewer phases removes them afterwards.
"""

from vleflow._jit import Record
from vleflow.thermo.descent import descend, split_by_wilson, substitute
from vleflow.thermo.model import DENSE, FUGACITY, LIGHT, STABLE
from vleflow.thermo.newton import newton
from vleflow.thermo.properties import measure
from vleflow.thermo.split import add_trial, evaluate_phases, make_lone, stiffness
from vleflow.thermo.stability import find_instability
from vleflow.thermo.system import specify
from vleflow.thermo.workspace import (
    PRESSURE,
    SLOTS,
    TEMPERATURE,
    TRIAL,
    UNRELAXED,
    copy_split,
    evaluate,
    routine,
)

_MAX_ROUNDS = 10
_SAME_ROOT = 1e-3  # relative; near a critical point p fixes v only this loosely


@routine
def equilibrate_at(ws: Record, T: float, p: float, warm: bool) -> bool:
    """The PT flash, from `ws.split` or blind. It becomes the specification."""
    specify(ws, TEMPERATURE, T, PRESSURE, p)
    split = ws.split
    split.T, split.p = T, p
    if not (warm or split_by_wilson(ws)):
        make_lone(ws, T, p)
        if not evaluate_phases(ws, STABLE, FUGACITY):
            return False
        if not find_instability(ws, False):
            return descend(ws) and measure(ws)
        add_trial(ws)
    for _ in range(_MAX_ROUNDS):
        if not (descend(ws) and measure(ws)):
            return False
        if split.count == SLOTS or not find_instability(ws, False):
            return True
        add_trial(ws)
    return False


@routine
def on_true_roots(ws: Record) -> bool:
    """Whether each phase has the volume of the model's light or dense root at this pressure."""
    split, trial = ws.split, ws.phase[TRIAL]
    for k in range(split.count):
        phase, found = ws.phase[k], False
        if not (split.p > 0.0 and stiffness(phase) > 0.0):
            return False
        for a in range(ws.size):
            trial.q[a] = phase.q[a]
        gas_like = split.p * phase.v > 0.3 * ws.R * split.T
        for attempt in range(2):
            root = LIGHT if gas_like == (attempt == 0) else DENSE
            found = found or (
                evaluate(ws, trial, split.T, split.p, root, FUGACITY)
                and abs(trial.v - phase.v) < _SAME_ROOT * phase.v
            )
        if not found:
            return False
    return True


@routine
def relax(ws: Record, fully: bool) -> None:
    """Move the phases towards equilibrium at fixed T and p, as a start for Newton's method.

    In a narrow boiling range that would wipe a phase out, and the start stays as it was.
    """
    split, before = ws.split, ws.kept[UNRELAXED]
    if split.count > ws.present:
        return
    copy_split(ws, split, before)
    if fully:
        kind0, target0, kind1, target1 = ws.kind[0], ws.target[0], ws.kind[1], ws.target[1]
        specify(ws, TEMPERATURE, split.T, PRESSURE, split.p)
        done = descend(ws)
        specify(ws, kind0, target0, kind1, target1)
    else:
        done = substitute(ws, 0.3)
    if not done or split.count < before.count:
        copy_split(ws, before, split)


@routine
def equilibrate(ws: Record) -> bool:
    """The flash for any specification, by Newton's method from `ws.split`. It may fail."""
    for attempt in range(_MAX_ROUNDS // 2):
        if not (newton(ws, False) and measure(ws) and on_true_roots(ws)):
            return False
        if ws.split.count == SLOTS or not find_instability(ws, False):
            return True
        add_trial(ws)
        relax(ws, attempt > 1)
    return False
