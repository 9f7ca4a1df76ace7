"""The p-T diagram of one composition: dew, bubble and quality lines, and its landmarks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vleflow._errors import FlashError, InputError
from vleflow._jit.decorators import kernel
from vleflow.thermo.diagrams.arguments import composition, limits, quiet_twin, warn_of_range
from vleflow.thermo.equations.labels import label
from vleflow.thermo.equations.split import restore_phases, unpack_seed
from vleflow.thermo.equations.workspace import FIXED_P, FIXED_T
from vleflow.thermo.flash.batch import feed_at, load_feed
from vleflow.thermo.flash.flash import FAILED, SOLVED
from vleflow.thermo.models.contract import FUGACITY
from vleflow.thermo.saturation.continuation import (
    LINE,
    MAX_STEPS,
    advance,
    begin,
    correct,
    interpolate,
    passes,
    turns,
)
from vleflow.thermo.saturation.point import hold, settle
from vleflow.thermo.saturation.saturation import need_two_phases
from vleflow.thermo.saturation.search import coldest

if TYPE_CHECKING:
    from vleflow.thermo.fluid import Fluid
    from vleflow.thermo.state import State

_T, _P, _STABLE, _PHASES, _BETA, _CRITICAL = range(6)  # the columns of a traced line
_STEP = 0.3  # short enough for a smooth picture
_SEED_TEMPERATURES = 7
_ON_LINE = 0.01  # in ln p and 10 ln T: a seed this near to a line belongs to it


class Point(NamedTuple):
    """K and Pa."""

    T: float
    p: float


class Curve(NamedTuple):
    """Points in order along a line. A point of NaN stands between separate pieces."""

    T: np.ndarray
    p: np.ndarray
    stable: np.ndarray  # false where a further phase would form that the line does not include
    phases: np.ndarray  # with the one that is just appearing

    def __repr__(self) -> str:
        return f"<Curve of {len(self.T)} points: T, p, stable, phases>"


@dataclass(frozen=True)
class Envelope:
    """The phase boundaries of one composition.

    `dew`, `bubble` and each `quality[beta]` are lines with the arrays `T`, `p`, `stable` and
    `phases`. The landmarks `critical`, `cricondenbar` and `cricondentherm` have `T` and `p`, and
    are None if they are not within the range.
    """

    species: tuple[str, ...]
    X: np.ndarray
    dew: Curve
    bubble: Curve
    quality: dict[float, Curve]  # by vapour fraction
    critical: Point | None
    cricondenbar: Point | None
    cricondentherm: Point | None
    T: np.ndarray  # the whole boundary as one line, from the dew side to the bubble side
    p: np.ndarray

    def __repr__(self) -> str:
        points = (
            (name, getattr(self, name)) for name in ("critical", "cricondenbar", "cricondentherm")
        )
        marks = "".join(f"; {name} {at.T:.5g} K, {at.p / 1e6:.5g} MPa" for name, at in points if at)
        return f"<Envelope of {', '.join(self.species)}{marks}>"


@kernel
def _trace(
    workspace: np.ndarray,
    lines: np.ndarray,
    row: np.ndarray,
    beta: float,
    kind: int,
    direction: float,
    p_range: tuple[float, float],
    points: np.ndarray,
) -> int:
    """Follow the line from a row of a flash at this `kind`, T or p. Returns the points filled."""
    ws, line = workspace[0], lines[0]
    split, feed = ws.split, row[feed_at(ws) :]
    load_feed(ws, feed, False)
    if not (unpack_seed(ws, feed[ws.species :]) and restore_phases(ws, FUGACITY)):
        return 0
    label(ws)
    hold(ws, ws.order[0], beta, kind, split.T if kind == FIXED_T else split.p)
    outcome = settle(ws, beta)
    if outcome == FAILED:
        return 0
    line.longest, line.steps, count, ended = _STEP, 0, 0, False
    begin(ws, line, beta, outcome == SOLVED, direction)
    while True:
        # Besides its end, a step gives its extremes, its critical point and its way out.
        leap, done, way_out, edge = not np.isnan(line.critical), 0.0, np.nan, 0.0
        T_turn, p_turn = turns(ws, line, FIXED_T), turns(ws, line, FIXED_P)
        for limit in p_range:
            s = passes(ws, line, FIXED_P, limit, 1e-6, 1.0)
            way_out, edge = (s, limit) if s > 0.0 and line.smooth else (way_out, edge)
        while done < 1.0 and not ended:
            s = 1.0
            for mark in (T_turn, p_turn, line.critical, way_out):
                s = mark if line.smooth and done < mark < s else s
            interpolate(ws, line, s)
            done, critical, ended = s, s == line.critical, s == way_out
            if ended:
                line.kind, split.p = FIXED_P, edge
            if s < 1.0 and not leap and not correct(ws, line):
                continue
            if not p_range[0] * (1 - 1e-9) <= split.p <= p_range[1] * (1 + 1e-9):
                return count
            own = 1.0 - line.beta if s <= line.critical and line.amount == 0.0 else line.beta
            point = points[count]
            point[_T], point[_P], point[_STABLE] = split.T, split.p, line.stable
            point[_PHASES], point[_BETA], point[_CRITICAL] = line.count, own, critical
            count += 1
            ended |= critical and (line.amount > 0.0 or ws.present == 1)
        if ended or split.T < coldest(ws) or not advance(ws, line):
            return count


def _line_through(seed: "State", kind: int, p_range: tuple[float, float]) -> np.ndarray:
    arms = []
    for direction in (-1.0, 1.0):
        points = np.empty((4 * MAX_STEPS, _CRITICAL + 1))
        task = (np.zeros(1, LINE), seed._rows[0], seed.beta, kind, direction, p_range, points)
        arms.append(points[: _trace(seed.fluid._engine.workspace(), *task)])
    return np.vstack([arms[0][:0:-1], arms[1]])


def _is_on(line: np.ndarray, seed: "State") -> bool:
    offsets = np.log(line[:, [_T, _P]] / (seed.T, seed.p)) * (10, 1)
    starts, chords = offsets[:-1], np.diff(offsets, axis=0)
    along = np.clip(-(starts * chords).sum(1) / ((chords**2).sum(1) + 1e-300), 0, 1)
    return bool((np.hypot(*(starts + along[:, None] * chords).T) < _ON_LINE).any())


def _seeds(
    fluid: "Fluid", X: np.ndarray, betas: tuple[float, ...], p_range: tuple[float, float]
) -> Iterator[tuple["State", int]]:
    """States on the lines: at the lowest pressure, then on isotherms from the hottest down."""
    Tc = np.array([species.Tc for species in fluid.definition.species], float)[X > 0]
    for beta in betas:
        yield fluid.flash(p=p_range[0], beta=beta, X=X, errors="mask"), FIXED_P
        for T in np.geomspace(0.9 * Tc.max(), 0.7 * Tc.min(), _SEED_TEMPERATURES):
            yield fluid.flash(T=T, beta=beta, X=X, errors="mask"), FIXED_T


def _lines(
    fluid: "Fluid", X: np.ndarray, betas: tuple[float, ...], p_range: tuple[float, float]
) -> list[np.ndarray]:
    lines: list[np.ndarray] = []
    for seed, kind in _seeds(fluid, X, betas, p_range):
        if not p_range[0] <= seed.p <= p_range[1] or any(_is_on(line, seed) for line in lines):
            continue
        line = _line_through(seed, kind, p_range)
        if len(line) > 1:
            backwards = line[0, _BETA] < line[-1, _BETA] or (
                line[0, _BETA] == line[-1, _BETA] and line[0, _P] > line[-1, _P]
            )
            lines.append(line[::-1] if backwards else line)
            if line[:, _CRITICAL].any() and line[:, _STABLE].all() and line[:, _PHASES].max() == 2:
                break  # the usual line, which has no other pieces
    return lines


def _curve(pieces: Iterable[np.ndarray]) -> Curve:
    gap = np.full((1, _CRITICAL + 1), np.nan)
    points = np.vstack([gap, *(part for piece in pieces for part in (piece, gap))])[1:-1]
    phases = np.nan_to_num(points[:, _PHASES]).astype(int)
    return Curve(points[:, _T], points[:, _P], points[:, _STABLE] == 1, phases)


def _pieces(lines: list[np.ndarray], beta: float) -> Iterator[np.ndarray]:
    """The dew or the bubble parts. A critical point belongs to both."""
    for line in lines:
        own = (line[:, _BETA] == beta) | (line[:, _CRITICAL] == 1)
        for run in np.split(np.arange(len(line)), np.flatnonzero(np.diff(own)) + 1):
            if own[run[0]] and len(run) > 1:
                yield line[run]


def _highest(lines: list[np.ndarray], column: int) -> Point | None:
    """The top of the boundary, unless that is only where a line leaves the range or ends."""
    line = max(lines, key=lambda line: line[:, column].max())
    at = line[:, column].argmax()
    is_top = line[at, _STABLE] and (0 < at < len(line) - 1 or line[at, _CRITICAL])
    return Point(*line[at, [_T, _P]].tolist()) if is_top else None


def trace_envelope(fluid: "Fluid", Y: Any, X: Any, beta: Any, p_range: Any) -> Envelope:
    """See `Fluid.envelope`."""
    need_two_phases(fluid._engine)
    X, p_range = composition(fluid, Y, X), limits("p_range", p_range, "Pa")
    qualities = _qualities(beta)
    pure = np.count_nonzero(X) == 1
    with quiet_twin(fluid) as twin:
        lines = _lines(twin, X, (1.0, 0.0), p_range)
        quality = {b: _curve(lines if pure else _lines(twin, X, (b,), p_range)) for b in qualities}
    if not lines:
        low, high = p_range
        raise FlashError(f"the fluid has no dew or bubble point from {low:.6g} to {high:.6g} Pa")
    whole, points = _curve(lines), np.vstack(lines)
    warn_of_range(fluid, points[:, _T], points[:, _P], X > 0)
    dew, bubble = (_curve(lines if pure else _pieces(lines, b)) for b in (1.0, 0.0))
    criticals = points[(points[:, [_CRITICAL, _STABLE, _PHASES]] == (1, 1, 2)).all(1)][:, [_T, _P]]
    critical = Point(*max(criticals.tolist())) if len(criticals) else None
    tops = _highest(lines, _P), _highest(lines, _T)
    return Envelope(fluid.species, X, dew, bubble, quality, critical, *tops, whole.T, whole.p)


def _qualities(beta: Any) -> list[float]:
    try:
        values = np.ravel(np.asarray(beta, float))
    except (TypeError, ValueError):
        raise InputError(f"beta: needs numbers, not {beta!r}") from None
    for value in values:
        if not 0 < value < 1:
            raise InputError(f"beta: a quality line lies between 0 and 1, and {value:g} does not")
    return sorted(set(values.tolist()))
