"""The multi-fluid Helmholtz models: GERG-2008, EOS-CG, and mixtures of reference equations.

    alpha_r = sum of x_i alpha_i(delta, tau) + sum over pairs of x_i x_j F_ij alpha_ij(delta, tau),

with delta = v_r(x) / v and tau = T_r(x) / T. Each reducing function, v_r and T_r, is

    Y = sum of x_i^2 Y_i
        + sum over pairs of 2 beta gamma Y_ij x_i x_j (x_i + x_j) / (beta^2 x_i + x_j).

Kunz and Wagner, J. Chem. Eng. Data 57 (2012) 3032. Derivatives by mole numbers go by the chain
rule through u = ln delta and w = ln tau. All of them are finite for absent species.
"""

from typing import TYPE_CHECKING

import numpy as np

from vleflow._jit.decorators import Record, device
from vleflow.thermo.models.contract import ALL, GIVEN, Model
from vleflow.thermo.models.multifluid.density import solve_density
from vleflow.thermo.models.multifluid.record import (
    A_U,
    A_UU,
    A_UW,
    A_W,
    A_WW,
    NODES,
    TEMPERATURE,
    VOLUME,
    A,
    pack,
    routine,
)
from vleflow.thermo.models.multifluid.terms import set_powers, set_shapes, sum_parts

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

_T_MAX = 5000.0  # K
_LOWEST_REDUCED_T = 0.2  # of the lightest species; below any triple point
_SMALLEST_VOLUME = 0.5 / NODES[-1]  # over the mean of vc, from which v_r differs by less than half


def build(definition: "FluidDefinition") -> Model:
    """Build the model from the data file that has the name of the fluid's `eos`."""
    from vleflow.thermo.parameters.eos.multifluid import model_data

    tables = model_data(definition.eos)
    data = pack(definition, tables)
    rows = [tables["species"][member.name] for member in definition.species]
    coldest = min(row.get("coldest", _LOWEST_REDUCED_T * row["Tc"]) for row in rows)
    hottest = min(row.get("hottest", _T_MAX) for row in rows)
    covolume = _SMALLEST_VOLUME * data["critical"][0, VOLUME, : len(rows)]
    return Model(evaluate, data, covolume, (coldest, hottest), None, definition.gas_constant)


@device
def _shares(x_i: float, x_j: float, beta2: float) -> tuple[float, float]:
    """Return x_i and x_j over beta^2 x_i + x_j. Where both are absent, they count as equal."""
    x_i, x_j = abs(x_i) + 1e-300, abs(x_j) + 1e-300
    inverse = 1.0 / (beta2 * x_i + x_j)
    return x_i * inverse, x_j * inverse


@routine
def _mix(model: Record, phase: Record) -> None:
    """Set the parts' weights, the reducing functions Y, and `gradient` to (dY/dx_i) / Y."""
    count, x = model.count, phase.q
    for m in range(model.part_count):
        model.weight[m] = x[m] if m < count else 0.0
    for kind in range(2):
        gradient = model.gradient[kind]
        for i in range(count):
            gradient[i] = 2.0 * x[i] * model.critical[kind, i]
        for k in range(model.pair_count):
            pair = model.pairs[k]
            x_i, x_j = x[pair.i], x[pair.j]
            r, s = _shares(x_i, x_j, pair.beta2[kind])
            skew = (1.0 - pair.beta2[kind]) * r * s
            gradient[pair.i] += pair.cross[kind] * x_j * (r + s + skew)
            gradient[pair.j] += pair.cross[kind] * x_i * (r + s - skew)
            if kind == 0:
                model.weight[pair.part] += x_i * x_j * pair.F
        value = 0.0
        for i in range(count):
            value += 0.5 * x[i] * gradient[i]  # Y is homogeneous, of degree two
        model.reducing[kind] = value
        for i in range(count):
            gradient[i] /= value


@routine
def _explicit_slopes(model: Record, phase: Record, column: int) -> float:
    """Set `own[column]`, a derivative of d(n alpha_r)/dn_i at fixed u and w, and `shared`.

    `shared` gets the sum over j of x_j F_ij alpha_ij. Returns the departure functions' total.
    """
    departure, x = 0.0, phase.q
    for m in range(model.count, model.part_count):
        departure += model.weight[m] * model.part[m, column]
    for i in range(model.count):
        model.shared[i] = 0.0
    for k in range(model.pair_count):
        pair = model.pairs[k]
        if pair.F != 0.0:
            value = pair.F * model.part[pair.part, column]
            model.shared[pair.i] += x[pair.j] * value
            model.shared[pair.j] += x[pair.i] * value
    for i in range(model.count):
        model.own[column, i] = model.part[i, column] + model.shared[i] - departure
    return departure


@routine
def _second_derivatives(model: Record, phase: Record, T: float, departure: float) -> None:
    """Set F_qV, F_qT and F_qq. `shared` must hold the energies themselves."""
    total, own, gradient = model.total, model.own, model.gradient
    a_u, a_w = total[A_U], total[A_W]
    for i in range(model.count):
        u_i, w_i = gradient[VOLUME, i] - 1.0, gradient[TEMPERATURE, i] - 2.0
        by_u = own[A_U, i] + total[A_UU] * u_i + total[A_UW] * w_i
        by_w = own[A_W, i] + total[A_UW] * u_i + total[A_WW] * w_i
        phase.F_qV[i], phase.F_qT[i] = -by_u / phase.v, -by_w / T
        for j in range(i + 1):
            u_j, w_j = gradient[VOLUME, j] - 1.0, gradient[TEMPERATURE, j] - 2.0
            value = 2.0 * departure - model.shared[i] - model.shared[j]
            value += by_u * u_j + by_w * w_j + own[A_U, j] * u_i + own[A_W, j] * w_i
            value += a_u * (1.0 - gradient[VOLUME, i] * gradient[VOLUME, j])
            value += a_w * (2.0 - gradient[TEMPERATURE, i] * gradient[TEMPERATURE, j])
            phase.F_qq[i, j] = phase.F_qq[j, i] = value
    # What is left: the Hessians of the reducing functions, and the departure functions themselves.
    for kind in range(2):
        scale = (a_u if kind == VOLUME else a_w) / model.reducing[kind]
        for i in range(model.count):
            phase.F_qq[i, i] += 2.0 * scale * model.critical[kind, i]
        for k in range(model.pair_count):
            pair = model.pairs[k]
            i, j, beta2, cross = pair.i, pair.j, pair.beta2[kind], scale * pair.cross[kind]
            r, s = _shares(phase.q[i], phase.q[j], beta2)
            skew = 1.0 - beta2
            phase.F_qq[i, i] += 2.0 * cross * skew * s * s * s
            phase.F_qq[j, j] -= 2.0 * cross * skew * beta2 * r * r * r
            mixed = cross * (r + s + skew * r * s * (1.0 - 2.0 * s))
            mixed += pair.F * model.part[pair.part, A] if kind == VOLUME else 0.0
            phase.F_qq[i, j] += mixed
            phase.F_qq[j, i] += mixed


def evaluate(model: Record, phase: Record, T: float, p: float, root: int, order: int) -> bool:
    """Fill a phase's residual Helmholtz energy and its derivatives, as `contract` describes."""
    _mix(model, phase)
    v_r = model.reducing[VOLUME]
    set_powers(model, model.reducing[TEMPERATURE] / T)
    if root != GIVEN:
        if not 0.0 < p < np.inf:
            return False
        phase.v = v_r / solve_density(model, p * v_r / (model.R * T), root)
    delta = v_r / phase.v
    if not 0.0 < delta <= NODES[-1]:
        return False
    set_shapes(model, delta)
    sum_parts(model, delta)
    total, inverse_v, inverse_T = model.total, 1.0 / phase.v, 1.0 / T
    phase.F = total[A]
    phase.F_V = -total[A_U] * inverse_v
    phase.F_T = -total[A_W] * inverse_T
    phase.F_VV = (total[A_UU] + total[A_U]) * inverse_v * inverse_v
    phase.F_VT = total[A_UW] * inverse_v * inverse_T
    phase.F_TT = (total[A_WW] + total[A_W]) * inverse_T * inverse_T
    departure = 0.0
    for column in range(A_W if order == ALL else A, A - 1, -1):
        departure = _explicit_slopes(model, phase, column)
    for i in range(model.count):
        u_i, w_i = model.gradient[VOLUME, i] - 1.0, model.gradient[TEMPERATURE, i] - 2.0
        phase.F_q[i] = model.own[A, i] + total[A_U] * u_i + total[A_W] * w_i
    if order == ALL:
        _second_derivatives(model, phase, T, departure)
    return True
