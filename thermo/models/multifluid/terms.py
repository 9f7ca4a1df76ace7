"""The terms of a multi-fluid model, with derivatives by u = ln delta and w = ln tau.

`model` is a MULTIFLUID record. Call `set_powers` and `set_shapes` first, and then the sums.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record, device
from vleflow.thermo.models.multifluid.cold import FADING
from vleflow.thermo.models.multifluid.record import (
    A_U,
    A_UU,
    A_UW,
    A_W,
    A_WW,
    DECAYS,
    POWERS,
    A,
    routine,
)

# Beyond this, exp(-x) is far below the rounding of the other terms, and would soon be subnormal.
_NEGLIGIBLE = 200.0
_CRITICAL_REACH = 50.0  # the same for a non-analytic term, whose other factors are of order one
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the lowest bits
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TAYLOR = tuple(1.0 / math.factorial(k) for k in range(13))


@device
def _exp(z: float) -> float:
    """exp(z) to rounding for |z| < 700. Unlike the C library's, it vectorises."""
    shifted = z * (1.0 / math.log(2.0)) + _ROUNDER
    whole, c = shifted - _ROUNDER, _TAYLOR
    r = z - whole * _LN2_HIGH - whole * _LN2_LOW
    r2 = r * r
    even = c[2] + r2 * (c[4] + r2 * (c[6] + r2 * (c[8] + r2 * (c[10] + r2 * c[12]))))
    odd = c[3] + r2 * (c[5] + r2 * (c[7] + r2 * (c[9] + r2 * c[11])))
    two_to_whole = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return (1.0 + (r + r2 * (even + r * odd))) * two_to_whole


@routine
def set_powers(model: Record, tau: float) -> None:
    """Evaluate every function of tau: tau^t exp(-width (tau - peak)^2)."""
    if tau == model.tau:
        return
    model.tau, w, powers = tau, math.log(tau), model.powers
    for k in range(min((model.power_count + 15) & -16, POWERS)):  # whole vectors only
        t, width, distance = powers.t[k], powers.width[k], tau - powers.peak[k]
        rate = t - 2.0 * tau * width * distance
        f = _exp(max(t * w - width * distance * distance, -_NEGLIGIBLE))
        powers.f[k], powers.f_w[k] = f, f * rate
        powers.f_ww[k] = f * (rate * rate - 2.0 * tau * width * (distance + tau))
    if model.odd_count:
        _scale_odd_powers(model, tau)
    for m in range(model.part_count):
        if tau > model.last_tau[m]:
            _continue_part(model, m, tau)


@routine
def _scale_odd_powers(model: Record, tau: float) -> None:
    """Multiply in the factors exp(h) of R125's, methanol's and ammonia's equations."""
    powers = model.powers
    for n in range(model.odd_count):
        odd = model.odd_powers[n]
        if odd.b == 0.0:
            h = -odd.fall * tau**odd.m
            h_w, h_ww = odd.m * h, odd.m * odd.m * h
        else:
            h = 1.0 / (odd.b + odd.spread * (tau - odd.middle) ** 2)
            rise = 2.0 * odd.spread * tau * (tau - odd.middle)  # of 1 / h, by w
            h_w = -h * h * rise
            h_ww = h * h * (2.0 * h * rise * rise - rise - 2.0 * odd.spread * tau * tau)
        k, factor = odd.power, math.exp(min(max(h, -_NEGLIGIBLE), _NEGLIGIBLE))
        f, f_w = powers.f[k], powers.f_w[k]
        powers.f[k], powers.f_w[k] = factor * f, factor * (f_w + f * h_w)
        powers.f_ww[k] = factor * (powers.f_ww[k] + 2.0 * f_w * h_w + f * (h_w * h_w + h_ww))


@routine
def _continue_part(model: Record, m: int, tau: float) -> None:
    """Beyond its last tau, each of a part's functions of tau tends to a straight line.

    What its first two derivatives differ from that fades away, so that cv is continuous.
    """
    powers, beyond = model.powers, tau - model.last_tau[m]
    left = math.exp(-min(beyond / FADING, _NEGLIGIBLE))
    for k in range(model.first_term[m], model.first_term[m + 1]):
        f, final, own = model.cold[k, 0], model.cold[k, 3], POWERS + k
        excess = model.cold[k, 1] - final
        growth = model.cold[k, 2] + excess / FADING
        rest = (excess + growth * beyond) * left  # of the slope
        total = FADING * (excess - rest + growth * FADING * (1.0 - left))  # its integral
        powers.f[own] = f + final * beyond + total
        powers.f_w[own] = tau * (final + rest)
        powers.f_ww[own] = powers.f_w[own] + tau * tau * (growth * left - rest / FADING)


@routine
def set_shapes(model: Record, delta: float) -> None:
    """Evaluate every function of delta: delta^d exp(-g(delta))."""
    product, decays = 1.0, model.decays
    for d in range(model.degree):
        model.delta_to[d] = product
        product *= delta
    for k in range(model.decay_count):
        decays.g_u[k] = model.delta_to[decays.c[k]]
    for k in range(min((model.decay_count + 15) & -16, DECAYS)):
        c, steep = np.int32(decays.c[k]), decays.g_u[k] * decays.steep[k]
        linear, square = decays.g1[k] * delta, decays.g2[k] * delta * delta
        g = steep + decays.g0[k] + linear + square
        decays.f[k] = _exp(-min(g, _NEGLIGIBLE)) * (g < _NEGLIGIBLE)
        decays.g_u[k] = c * steep + linear + 2.0 * square
        decays.g_uu[k] = c * (c * steep) + linear + 4.0 * square
    for k in range(model.shape_count):
        shape = model.shapes[k]
        rate = shape.d - decays.g_u[shape.decay]
        f = model.delta_to[shape.d] * decays.f[shape.decay]
        shape.f, shape.f_u, shape.f_uu = f, f * rate, f * (rate * rate - decays.g_uu[shape.decay])


@device
def critical_term(
    term: Record, delta: float, tau: float
) -> tuple[float, float, float, float, float, float]:
    """Evaluate a non-analytic term of Span and Wagner (1996), and its derivatives.

    It is n Delta^b delta exp(-C z^2 - D s^2), with z = delta - 1, s = tau - 1, Delta = theta^2 + B
    |z|^(2a) and theta = A |z|^(1/beta) - s. The values come in the order A, A_U, A_W, A_UU, A_UW,
    A_WW. `l` is the term's logarithm.
    """
    z, s = delta - 1.0, tau - 1.0
    decay = term.C * z * z + term.D * s * s
    if decay > _CRITICAL_REACH:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    m, a = 1.0 / term.beta, 2.0 * term.a
    ln_z = math.log(abs(z) + 1e-30)  # the offsets keep the critical point itself finite
    inner, outer = term.A * math.exp((m - 2.0) * ln_z), term.B * math.exp((a - 2.0) * ln_z)
    theta, theta_z = inner * z * z - s, m * inner * z
    Delta = theta * theta + outer * z * z + 1e-40
    by_z, by_s = (2.0 * theta * theta_z + a * outer * z) / Delta, -2.0 * theta / Delta
    by_zz = (2.0 * (theta_z**2 + theta * m * (m - 1.0) * inner) + a * (a - 1.0) * outer) / Delta
    f = term.n * delta * math.exp(term.b * math.log(Delta) - decay)
    l_u = delta * (term.b * by_z - 2.0 * term.C * z)
    l_w = tau * (term.b * by_s - 2.0 * term.D * s)
    l_uu = l_u + delta * delta * (term.b * (by_zz - by_z * by_z) - 2.0 * term.C)
    l_uw = delta * tau * term.b * (-2.0 * theta_z / Delta - by_z * by_s)
    l_ww = l_w + tau * tau * (term.b * (2.0 / Delta - by_s * by_s) - 2.0 * term.D)
    l_u += 1.0
    return f, f * l_u, f * l_w, f * (l_u**2 + l_uu), f * (l_u * l_w + l_uw), f * (l_w**2 + l_ww)


@routine
def near_critical(model: Record) -> bool:
    """Return whether any non-analytic term counts at the present tau."""
    for k in range(model.critical_count):
        term = model.critical_terms[k]
        if model.weight[term.part] != 0.0 and term.D * (model.tau - 1.0) ** 2 < _CRITICAL_REACH:
            return True
    return False


@routine
def sum_parts(model: Record, delta: float) -> None:
    """Set each part's energy and derivatives, and their weighted `total`."""
    for m in range(model.part_count):
        a = a_u = a_w = a_uu = a_uw = a_ww = 0.0
        continued = np.uint64(model.tau > model.last_tau[m])
        for k in range(model.first_term[m], model.first_term[m + 1]):
            term = model.terms[k]
            shape, power = model.shapes[term.shape], term.power[continued]
            f, f_w = term.n * model.powers.f[power], term.n * model.powers.f_w[power]
            a += f * shape.f
            a_u += f * shape.f_u
            a_uu += f * shape.f_uu
            a_w += f_w * shape.f
            a_uw += f_w * shape.f_u
            a_ww += term.n * model.powers.f_ww[power] * shape.f
        part = model.part[m]
        part[A], part[A_U], part[A_W] = a, a_u, a_w
        part[A_UU], part[A_UW], part[A_WW] = a_uu, a_uw, a_ww
    for k in range(model.critical_count):
        term = model.critical_terms[k]
        values = critical_term(term, delta, model.tau)
        for column in range(6):
            model.part[term.part, column] += values[column]
    for column in range(6):
        total = 0.0
        for m in range(model.part_count):
            total += model.weight[m] * model.part[m, column]
        model.total[column] = total


@routine
def set_isotherm(model: Record) -> None:
    """Gather the terms by shape, so that a density costs no more than `set_shapes`."""
    for k in range(model.shape_count):
        model.coefficient[k] = 0.0
    for m in range(model.part_count):
        weight, continued = model.weight[m], np.uint64(model.tau > model.last_tau[m])
        if weight != 0.0:
            for k in range(model.first_term[m], model.first_term[m + 1]):
                term = model.terms[k]
                f = model.powers.f[term.power[continued]]
                model.coefficient[term.shape] += weight * term.n * f


@routine
def on_isotherm(model: Record, delta: float) -> float:
    """Return P = p v_r / (R T) after `set_isotherm`, and set `last_alpha` and `last_slope`."""
    set_shapes(model, delta)
    a = a_u = a_uu = 0.0
    for k in range(model.shape_count):
        shape = model.shapes[k]
        a += model.coefficient[k] * shape.f
        a_u += model.coefficient[k] * shape.f_u
        a_uu += model.coefficient[k] * shape.f_uu
    for k in range(model.critical_count):
        term = model.critical_terms[k]
        weight = model.weight[term.part]
        if weight != 0.0:
            values = critical_term(term, delta, model.tau)
            a += weight * values[A]
            a_u += weight * values[A_U]
            a_uu += weight * values[A_UU]
    model.last_alpha, model.last_slope = a, 1.0 + a_u + a_uu
    return delta * (1.0 + a_u)
