"""The (T, beta) and (p, beta) flashes, which give bubble and dew points.

Newton's method from Wilson's estimate finds most of them. For the rest, and to choose a branch,
all answers are sought in two ways that complement each other. The line of this vapour fraction is
followed from low pressure, which misses no narrow window near a critical point or a cricondentherm.
A scan of PT flashes finds the lines that do not reach low pressure.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from vleflow._errors import InputError
from vleflow._jit import Record, kernel, routines
from vleflow._threads import on_threads, thread_count
from vleflow.thermo.batch import BAD_INPUT, BETA, feed_at, load_feed, write_row
from vleflow.thermo.continuation import (
    END,
    LINE,
    advance,
    begin,
    component,
    interpolate,
    passes,
    turns,
)
from vleflow.thermo.flash import FAILED, METASTABLE, SOLVED, UNREACHABLE
from vleflow.thermo.labels import label
from vleflow.thermo.model import FUGACITY
from vleflow.thermo.saturation_point import (
    hold,
    is_ordinary,
    probe,
    settle,
    start_between,
    start_from_wilson,
    vapor_slot,
)
from vleflow.thermo.split import restore_phases, unpack_seed
from vleflow.thermo.workspace import PRESSURE, SPLIT, TEMPERATURE, WORKSPACE, copy_split

if TYPE_CHECKING:
    from vleflow.thermo.fluid import Fluid

_BRANCHES = {"lower": -1, None: 0, "upper": 1}
_SEARCH = np.dtype(
    [
        *((name, "f8") for name in ("beta", "value", "rank", "missed")),
        *((name, "i8") for name in ("kind", "branch")),
        ("best", SPLIT),
        ("line", LINE),
    ],
    align=True,
)
routine = routines(ws=WORKSPACE, search=_SEARCH)

P_HIGHEST = 1e9  # Pa: no search goes beyond
_P_START = 1e4  # Pa, well below every critical pressure
_COLDEST, _HOTTEST = 0.3, 1.3  # of the lowest and the highest critical temperature in the feed
_SCAN_LN_T, _SCAN_LN_P, _SCAN_LN_VACUUM = 0.04, 0.3, 3.0
_LN_P_LOWEST = -200.0
_DIP_PROBES, _GOLDEN = 16, 0.382
_SAME_PLACE = 1e-6  # in ln T or ln p
_CLASS = 1e4  # more than any ln T or ln p, so that the class of an answer outranks its place


@routine
def coldest(ws: Record) -> float:
    """The temperature at which searches stop. Everything is solid long before."""
    Tc = np.inf
    for i in range(ws.species):
        Tc = min(Tc, ws.Tc[i]) if ws.z[i] > 0.0 else Tc
    return max(_COLDEST * Tc, ws.T_min)


@routine
def _rank(ws: Record, search: Record, stable: bool, ordinary: bool) -> float:
    """Stable answers come first. Then the branch decides, or else ordinary ones are preferred."""
    place = math.log(ws.split.p if search.kind == TEMPERATURE else ws.split.T)
    return 2.0 * _CLASS * stable + (search.branch * place if search.branch else _CLASS * ordinary)


@routine
def _is_content(search: Record) -> bool:
    return search.rank == 3.0 * _CLASS


@routine
def _consider(ws: Record, search: Record) -> bool:
    """Settle a start, and keep the answer if it is the best so far. False if there is none."""
    outcome = settle(ws, search.beta)
    if outcome == FAILED:
        return False
    rank = _rank(ws, search, outcome == SOLVED, is_ordinary(ws, search.beta))
    if rank > search.rank:
        search.rank = rank
        copy_split(ws, ws.split, search.best)
    return True


@routine
def _follow(ws: Record, search: Record, beta: float) -> bool:
    """Consider each crossing of the line that starts with `beta`. True if that is enough."""
    line, kind, value = search.line, search.kind, search.value
    outcome = settle(ws, beta) if start_from_wilson(ws, beta, PRESSURE, _P_START) else FAILED
    if outcome == FAILED:
        return False
    line.longest, line.steps, critical = 1.0, 0, False
    begin(ws, line, beta, outcome == SOLVED, 1.0)
    while not critical or beta != search.beta:
        before, was_stable = line.beta, line.stable
        if not advance(ws, line):
            break
        turn = turns(ws, line, kind)
        turn = 1.0 if np.isnan(turn) else turn
        for part in range(2 if line.smooth else 0):
            s = passes(ws, line, kind, value, turn * part, max(turn, part))
            beyond = s > line.critical
            own = line.beta if beyond else before
            if np.isnan(s) or (beyond and line.amount > 0.0) or (own == 1.0 and line.count > 2):
                continue
            if own == search.beta or ws.present == 1:
                interpolate(ws, line, s)
                hold(ws, vapor_slot(own), search.beta, kind, value)
                rank = _rank(ws, search, True, False)
                leap = was_stable and line.stable and not np.isnan(line.critical)
                if not _consider(ws, search) and leap:  # too near the critical point to solve
                    search.missed = max(search.missed, rank)
                if _is_content(search):
                    return True
        critical |= not np.isnan(line.critical)
        p = math.exp(component(ws, line, END, PRESSURE))
        T = math.exp(component(ws, line, END, TEMPERATURE))
        if not _P_START < p < P_HIGHEST or T < coldest(ws) or (critical and ws.present == 1):
            break
    return critical


@routine
def _consider_between(ws: Record, search: Record, above: float, below: float) -> None:
    if start_between(ws, search.beta, search.kind, search.value, above, below):
        _consider(ws, search)


@routine
def _look_into_dip(
    ws: Record, search: Record, left: float, at: float, right: float, excess: float
) -> None:
    """The excess is nearer to zero `at` a probe than on both sides: it may cross twice unseen."""
    for _ in range(_DIP_PROBES):
        far, near = (left, right) if abs(left - at) > abs(right - at) else (right, left)
        inner = at + _GOLDEN * (far - at)
        found = probe(ws, search.beta, search.kind, search.value, inner)
        if found * excess < 0.0:
            for outer in (at, far):
                above, below = (inner, outer) if found > 0.0 else (outer, inner)
                _consider_between(ws, search, above, below)
            return
        if abs(found) < abs(excess):
            left, at, right, excess = at, inner, far, found
        else:
            left, right = near, inner


@routine
def _scan(ws: Record, search: Record) -> None:
    """Consider each place where PT flashes pass the vapour fraction, from the top down."""
    by_T, hottest = search.kind == TEMPERATURE, 0.0
    for i in range(ws.species):
        hottest = max(hottest, _HOTTEST * ws.Tc[i]) if ws.z[i] > 0.0 else hottest
    at = math.log(P_HIGHEST if by_T else min(hottest, ws.T_max))
    lowest = _LN_P_LOWEST if by_T else math.log(coldest(ws))
    last = last_at = earlier = earlier_at = np.nan
    while at >= lowest and not _is_content(search):
        excess = probe(ws, search.beta, search.kind, search.value, at)
        if excess > 0.0 >= last:
            _consider_between(ws, search, at, last_at)
        elif last > 0.0 >= excess:
            _consider_between(ws, search, last_at, at)
        elif earlier * last > 0.0 and abs(excess) > abs(last) < abs(earlier):
            _look_into_dip(ws, search, earlier_at, last_at, at, last)
        if not np.isnan(excess):
            earlier, earlier_at, last, last_at = last, last_at, excess, at
        vacuum = by_T and at < math.log(_P_START)
        if vacuum and excess > 0.0:
            break
        at -= _SCAN_LN_VACUUM if vacuum else _SCAN_LN_P if by_T else _SCAN_LN_T


@routine
def _solve(ws: Record, search: Record, warm: bool) -> int:
    beta, kind, value = search.beta, search.kind, search.value
    if kind == TEMPERATURE and not ws.T_min <= value <= ws.T_max:
        return UNREACHABLE
    if warm and search.branch == 0 and ws.split.count > 1 and restore_phases(ws, FUGACITY):
        label(ws)
        hold(ws, ws.order[0], beta, kind, value)
        if settle(ws, beta) == SOLVED:
            return SOLVED
    search.rank = search.missed = -np.inf
    found = start_from_wilson(ws, beta, kind, value) and _consider(ws, search)
    if found and (_is_content(search) or ws.present == 1):
        return SOLVED
    if ws.present == 1:
        _follow(ws, search, 1.0)
    elif not _follow(ws, search, beta) and beta in (0.0, 1.0):
        _follow(ws, search, 1.0 - beta)
    _scan(ws, search)
    if search.missed > search.rank + _SAME_PLACE:
        return FAILED
    if search.rank == -np.inf:
        return UNREACHABLE
    copy_split(ws, search.best, ws.split)
    hold(ws, vapor_slot(beta), beta, kind, value)
    return settle(ws, beta)


@kernel
def _fraction_rows(
    workspace: np.ndarray,
    searches: np.ndarray,
    by_mass: bool,
    inputs: np.ndarray,
    guesses: np.ndarray,
    rows: np.ndarray,
    thread: int,
    threads: int,
) -> tuple[int, float, float, float]:
    ws, search, unsolved, T_min, T_max, p_max = workspace[0], searches[0], 0, np.inf, 0.0, 0.0
    for n in range(thread, len(rows), threads):
        search.value, search.beta, outcome = inputs[n, 0], inputs[n, 1], BAD_INPUT
        possible = 0.0 < search.value < np.inf and 0.0 <= search.beta <= 1.0
        if load_feed(ws, inputs[n, 2:], by_mass) and possible:
            at = feed_at(ws) + ws.species
            warm = len(guesses) > 0 and unpack_seed(ws, guesses[n % len(guesses), at:])
            outcome = _solve(ws, search, warm)
        write_row(ws, outcome, rows[n])
        if outcome == SOLVED or outcome == METASTABLE:
            rows[n, BETA] = search.beta
            T_min, T_max = min(T_min, ws.split.T), max(T_max, ws.split.T)
            p_max = max(p_max, ws.split.p)
        else:
            unsolved += 1
    return unsolved, T_min, T_max, p_max


def need_two_phases(fluid: "Fluid") -> None:
    """Refuse a fluid that cannot have a phase boundary."""
    if not fluid._model.splits:
        raise InputError(f"eos: {fluid.definition.eos} never condenses, and has no phase boundary")
    if fluid.definition.max_phases == 1:
        raise InputError("max_phases: with 1 the fluid never splits, and has no phase boundary")


def flash_fractions(
    fluid: "Fluid",
    kind: int,
    by_mass: bool,
    inputs: np.ndarray,
    guesses: np.ndarray,
    rows: np.ndarray,
    branch: str | None,
) -> tuple[int, float, float, float]:
    """Like `batch.flash_rows`, for `inputs` of T or p, beta, and the fractions."""
    need_two_phases(fluid)

    def share(thread: int, threads: int) -> tuple[int, float, float, float]:
        search = np.zeros(1, _SEARCH)
        search["kind"], search["branch"] = kind, _BRANCHES[branch]
        task = (search, by_mass, inputs, guesses, rows, thread, threads)
        return _fraction_rows(fluid._workspace(), *task)

    reports = on_threads(share) if len(rows) > 4 * thread_count() else [share(0, 1)]
    unsolved, T_min, T_max, p_max = zip(*reports, strict=True)
    return sum(unsolved), min(T_min), max(T_max), max(p_max)
