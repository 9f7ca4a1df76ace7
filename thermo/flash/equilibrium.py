"""From a start to the stable equilibrium: converge, test for stability, add a phase, repeat.

These routines may use every slot. Whoever wants fewer phases removes them afterwards.
"""

from vleflow._jit.decorators import Record
from vleflow.thermo.equations.newton import newton
from vleflow.thermo.equations.properties import measure, measure_lone
from vleflow.thermo.equations.split import (
    add_trial,
    evaluate_phases,
    make_lone,
    merge_twins,
    own_pressure,
    restore_phases,
    stiffness,
)
from vleflow.thermo.equations.system import specify
from vleflow.thermo.equations.workspace import (
    FIXED_P,
    FIXED_T,
    SLOTS,
    TRIAL,
    UNRELAXED,
    copy_split,
    evaluate,
    routine,
)
from vleflow.thermo.flash.descent import ON_ROOT, descend, split_by_wilson
from vleflow.thermo.flash.stability import find_instability
from vleflow.thermo.models.contract import ALL, CALORIC, DENSE, FUGACITY, LIGHT, STABLE

_MAX_ROUNDS = 10
_MERGING = 0.3  # in eta and ln v. Should two such phases be real, the stability test parts them.
_SAME_ROOT = 1e-3  # relative; near a critical point p fixes v only this loosely


@routine
def _lacks_a_phase(ws: Record) -> bool:
    """Test a split that would not converge: a phase may be stuck at the end of its root."""
    if not (1 < ws.split.count < SLOTS and restore_phases(ws, ALL)):
        return False
    ws.residual_norm = 0.0
    return find_instability(ws, False)


@routine
def minimise(ws: Record) -> bool:
    """The PT flash from `ws.split`, whose T and p must be the specifications."""
    for _ in range(_MAX_ROUNDS):
        if descend(ws, False):
            # A split on the way may have a negative cv. Only the last one must be sound.
            sound = measure(ws)
            if ws.split.count == SLOTS or not find_instability(ws, False):
                return sound
        elif ws.split.count > 2 and merge_twins(ws, _MERGING):
            continue  # beside a critical end point, two phases may take for ever to become one
        elif not (ws.careful and _lacks_a_phase(ws)):
            return False
        add_trial(ws)
    return False


@routine
def solve_lone(ws: Record, T: float, p: float) -> bool:
    """The feed as one phase, on the root of lowest Gibbs energy. Its v is 0 if there is none."""
    make_lone(ws, T, p)
    if not evaluate_phases(ws, STABLE, CALORIC):
        ws.phase[0].v = 0.0
        return False
    return (
        measure_lone(ws)
        and abs(own_pressure(ws, ws.phase[0]) - p) * ws.split.free[0] < ON_ROOT * ws.R * T
    )


@routine
def equilibrate_at(ws: Record, T: float, p: float) -> bool:
    """The blind PT flash, which becomes the specification."""
    specify(ws, FIXED_T, T, FIXED_P, p)
    ws.split.T, ws.split.p = T, p
    solved = split_by_wilson(ws) and minimise(ws)
    for careful in range(0 if solved else 2):
        ws.careful = careful
        lone = solve_lone(ws, T, p)
        if ws.phase[0].v > 0.0 and find_instability(ws, False):
            add_trial(ws)
            solved = minimise(ws)
        else:
            solved = lone
        if solved:
            break
    ws.careful = False
    return solved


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
def relax(ws: Record, roughly: bool) -> bool:
    """Move the phases towards equilibrium at fixed T and p, as a start for Newton's method.

    In a narrow boiling range that would wipe a phase out: then the start stays as it was, and the
    result is False.
    """
    split, before = ws.split, ws.kept[UNRELAXED]
    if split.count > ws.present:
        return False
    copy_split(ws, split, before)
    kind0, target0, kind1, target1 = ws.kind[0], ws.target[0], ws.kind[1], ws.target[1]
    specify(ws, FIXED_T, split.T, FIXED_P, split.p)
    relaxed = descend(ws, roughly) and split.count == before.count
    specify(ws, kind0, target0, kind1, target1)
    if not relaxed:
        copy_split(ws, before, split)
    return relaxed


@routine
def equilibrate(ws: Record) -> bool:
    """The flash for any specification, by Newton's method from `ws.split`. It may fail."""
    for attempt in range(_MAX_ROUNDS - 3):
        if not (newton(ws, False) and measure(ws) and on_true_roots(ws)):
            return False
        if ws.split.count == SLOTS or not find_instability(ws, False):
            return True
        add_trial(ws)
        relax(ws, attempt < 2)
    return False
