"""Finds a vapour fraction near a mixture's critical point, where rounding defeats Newton.

The line is smooth there, and so are the properties along it. The state is taken from the step that
leaps over the critical point, and its properties from four solved points around it.
"""

import math

from vleflow._jit.decorators import Record
from vleflow.thermo.equations.labels import label
from vleflow.thermo.equations.split import compose, distribute, evaluate_phases
from vleflow.thermo.equations.system import find_residuals
from vleflow.thermo.equations.workspace import FIXED_T
from vleflow.thermo.models.contract import CALORIC, STABLE
from vleflow.thermo.saturation.continuation import correct, interpolate
from vleflow.thermo.saturation.point import hold, is_ordinary, solve_held, vapor_slot
from vleflow.thermo.saturation.search import (
    BLEND,
    LATEST,
    PROPERTY_COUNT,
    SAME_PLACE,
    STRAIGHT,
    keep,
    rank_of,
    routine,
    store_properties,
)

_NODES = (0.0, 0.25, 0.75, 1.0)  # along the step, whose middle is the critical point
_CENTRE = 0.1  # of the step, to each side. Further out Newton's method is the better.
_RESIDUAL = 5e-8
_CURVED = 0.01  # of cp and c: how far the cubic may be from the straight line
_AGREED = 1e-3  # of cp and c, between Newton's method and the cubic
_CHECKED = (0, 2)  # the places of cp and c


@routine
def _differ(search: Record, row: int, tolerance: float) -> bool:
    values, differ = search.properties, False
    for at in _CHECKED:
        differ |= not abs(values[row, at] / values[BLEND, at] - 1.0) < tolerance
    return differ


@routine
def _blend_properties(ws: Record, search: Record, s: float) -> bool:
    """Set the row BLEND, by Lagrange's cubic. False if the properties are not smooth enough."""
    values = search.properties
    for at in range(PROPERTY_COUNT):
        values[BLEND, at] = 0.0
    for node in _NODES:
        interpolate(ws, search.line, node)
        if not correct(ws, search.line):
            return False
        weight = 1.0
        for other in _NODES:
            weight *= (s - other) / (node - other) if other != node else 1.0
        store_properties(ws, search, LATEST)
        for at in range(PROPERTY_COUNT):
            values[BLEND, at] += weight * values[LATEST, at]
        if node == _NODES[1]:
            store_properties(ws, search, STRAIGHT)
        elif node == _NODES[2]:
            for at in range(PROPERTY_COUNT):
                rise = values[LATEST, at] - values[STRAIGHT, at]
                values[STRAIGHT, at] += rise * (s - _NODES[1]) / (node - _NODES[1])
    return not _differ(search, STRAIGHT, _CURVED)


@routine
def _start_at(ws: Record, search: Record, s: float) -> None:
    interpolate(ws, search.line, s)
    hold(ws, vapor_slot(search.beta), search.beta, search.kind, search.value)
    if search.kind == FIXED_T:
        ws.split.T = search.value
    else:
        ws.split.p = search.value


@routine
def consider_interpolated(ws: Record, search: Record, s: float) -> bool:
    """Consider this point of a stable leap as it is. False if it should be solved for instead."""
    line, split, beta = search.line, ws.split, search.beta
    if ws.present == 1 or abs(s - line.critical) > _CENTRE or not _blend_properties(ws, search, s):
        return False
    _start_at(ws, search, s)
    if solve_held(ws):
        store_properties(ws, search, LATEST)
        if not _differ(search, LATEST, _AGREED):
            return False
    # The labels are those of a solved point on the same side.
    interpolate(ws, line, _NODES[2] if s > line.critical else _NODES[1])
    if not correct(ws, line):
        return False
    label(ws)
    if not ws.has_vapor or ws.order[0] != vapor_slot(beta):
        return False
    hold(ws, vapor_slot(beta), beta, search.kind, split.T if search.kind == FIXED_T else split.p)
    if not solve_held(ws):
        return False
    ordinary = is_ordinary(ws, beta)
    _start_at(ws, search, s)
    split.beta[1] = ws.target[1]
    distribute(ws)
    compose(ws)
    ln_S = math.log(ws.phase[1].S / ws.phase[0].S)  # the cubic's error in the scale of the K-values
    for a in range(ws.size):
        split.eta[1, a] -= ws.unit[a] * ln_S
    distribute(ws)
    compose(ws)
    if not evaluate_phases(ws, STABLE, CALORIC):
        return False
    find_residuals(ws)
    if not ws.residual_norm < _RESIDUAL:
        return False
    # It outranks the same answer, blurred by rounding, from any other start.
    keep(ws, search, rank_of(ws, search, True, ordinary) + abs(search.branch) * SAME_PLACE, BLEND)
    return True
