"""H, S, V and ln phi of one phase, stable or not, with derivatives by T, p and the mole numbers.

Values and first derivatives are analytic, and for a cubic model the second ones too. The others
supply no third derivatives of the Helmholtz energy, so the residual part of each second derivative
is a fourth-order difference of first ones. It is taken along the tangent in (T, V, n), which needs
no further density and cannot change branch.
"""

import math
from collections.abc import Mapping
from ctypes import CFUNCTYPE, c_bool, c_double, c_int64, c_void_p
from typing import Any

import numpy as np

from vleflow._errors import FlashError, InputError
from vleflow._input import labelled
from vleflow._input.checks import choose, positive_array, under
from vleflow._input.units import to_si
from vleflow.thermo.flash.engine import Engine
from vleflow.thermo.models.contract import ALL, DENSE, GIVEN, LIGHT, PHASE, STABLE, Model
from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.single_phase.cubic import residual
from vleflow.thermo.single_phase.derivatives import (
    BY_N,
    BY_P,
    BY_T,
    Derivatives,
    PhaseProperties,
    by_species,
    summed,
    variables,
)
from vleflow.thermo.single_phase.ideal_mixtures import ideal_gas, ideal_liquid

_ROOTS = {"stable": STABLE, "liquid": DENSE, "vapor": LIGHT}
KINDS = (*_ROOTS, "ideal-gas", "ideal-liquid")
_EVALUATE = CFUNCTYPE(c_bool, c_void_p, c_void_p, c_double, c_double, c_int64, c_int64)

# One-sided, so that no amount turns negative. The step balances its error against rounding.
_STENCIL = np.array([-25, 48, -36, 16, -3]) / 12
_STEP = 2e-4
_ROOT_ERROR = 1e-7  # in Z; a model may answer with a nearby density where it has no root
_SMALLEST_AMOUNT = 0.01  # a trace's step is that of this mole fraction

# The rows of `Helmholtz.at`.
_V, _H, _S, _PSI = 0, 1, 2, slice(3, None)


def phase_properties(
    engine: Engine, T: float, p: float, n: Any, kind: str = "stable"
) -> PhaseProperties:
    """Return the properties of `n` moles, a list or a mapping, as one phase of a `kind`."""
    definition = engine.definition
    with under("kind"):
        kind = choose("vapor" if kind == "vapour" else kind, KINDS, "kind of phase")
    T, p, n = _number("T", T), _number("p", p), _amounts(definition, n)
    if kind.startswith("ideal"):
        definition.warn_outside_fits(T, T)
        return (ideal_gas if kind == "ideal-gas" else ideal_liquid)(definition, T, p, n)
    definition.warn_outside_range(T, T, p, n > 0)
    model = Helmholtz(engine.model)
    V, gas = model.volume(T, p, n, _ROOTS[kind]), ideal_gas(definition, T, p, n)
    if definition.equation.cubic:
        rest = residual(engine, variables(T, p, n), V)
        return PhaseProperties(gas.H + rest.H, gas.S + rest.S, rest.V, rest.ln_phi)
    rows = _with_hessians(model, T, V, n)

    # ln(N R T / p), the ideal gas's ln V, for each species
    count, N, R = len(n), n.sum(), definition.gas_constant
    ln_V = by_species(count, math.log(N * R * T / p), 1 / T, -1 / p, -1 / T**2, 0, 1 / p**2)
    ln_V.gradient[:, BY_N], ln_V.hessian[:, BY_N, BY_N] = 1 / N, -1 / N**2
    S = gas.S + rows[_S] + summed(n, ln_V * -R)
    return PhaseProperties(gas.H + rows[_H], S, rows[_V], rows[_PSI] + ln_V)


def _number(name: str, value: Any) -> float:
    if isinstance(value, str):
        with under(name):
            value = to_si(value, {"T": "K", "p": "Pa"}[name])
    array = positive_array(name, value)
    if array.ndim:
        raise InputError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def _amounts(definition: FluidDefinition, given: Any) -> np.ndarray:
    count = len(definition.names)
    with under("n"):
        given = labelled.by_species(given, definition.names, definition.index)
    if isinstance(given, Mapping):
        with under("n"):
            by_index = {definition.index(name): value for name, value in given.items()}
            if len(by_index) < len(given):
                raise InputError("names a species twice")
        given = [by_index.get(i, 0.0) for i in range(count)]
    n = np.atleast_1d(positive_array("n", given, or_zero=True))
    if n.shape != (count,) or not n.any():
        raise InputError(
            f"n needs the moles of each of {', '.join(definition.names)}, not all zero"
        )
    return n


class Helmholtz:
    """Calls a compiled model from Python, for one phase at a time."""

    def __init__(self, model: Model) -> None:
        self._data, self._phase = model.data.copy(), np.zeros(1, PHASE)
        self._call, self.R = _EVALUATE(model.address()), model.R
        self._basis = np.eye(len(model.covolume)) if model.basis is None else model.basis

    def evaluate(self, T: float, p: float, x: np.ndarray, root: int, v: float = 0.0) -> Any:
        """Return the PHASE record, which the next call overwrites, or None if there is no root."""
        phase = self._phase[0]
        phase["q"][: len(self._basis)], phase["v"] = self._basis @ x, v
        found = self._call(self._data.ctypes.data, self._phase.ctypes.data, T, p, root, ALL)
        return phase if found and math.isfinite(phase["F"]) else None

    def volume(self, T: float, p: float, n: np.ndarray, root: int) -> float:
        """Return the volume of `n` moles on this root, in m3."""
        phase = self.evaluate(T, p, n / n.sum(), root)
        if phase is None or abs(1 - phase["v"] * (phase["F_V"] + p / (self.R * T))) > _ROOT_ERROR:
            raise FlashError(f"the model has no density at T = {T:g} K, p = {p:g} Pa, n = {n}")
        return float(n.sum() * phase["v"])

    def at(self, T: float, V: float, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return V, H_res, S_res(T, V) + N R ln V and F_n - ln V, and gradients by (T, p, n)."""
        N, R, Q = n.sum(), self.R, self._basis
        phase, m = self.evaluate(T, 0.0, n / N, GIVEN, V / N), len(Q)
        if phase is None:
            raise FlashError(f"the model cannot be evaluated at T = {T:g} K, V = {V:g} m3, n = {n}")
        F, F_T, F_TT = N * phase["F"], N * phase["F_T"], N * phase["F_TT"]
        F_V, F_VT, F_VV = phase["F_V"], phase["F_VT"], phase["F_VV"] / N
        F_n, F_nT, F_nV = phase["F_q"][:m] @ Q, phase["F_qT"][:m] @ Q, phase["F_qV"][:m] @ Q / N
        F_nn = Q.T @ phase["F_qq"][:m, :m] @ Q / N
        RT, ln_V = R * T, math.log(V)
        H = -RT * (T * F_T + V * F_V)
        values = np.r_[V, H, R * (N * ln_V - F - T * F_T), F_n - ln_V]

        # By (T, V, n) first: V stands in the place of p.
        p_T, p_V = R * (N / V - F_V - T * F_VT), -RT * (N / V**2 + F_VV)
        H_T, H_V = H / T - RT * (F_T + T * F_TT + V * F_VT), -RT * (T * F_VT + F_V + V * F_VV)
        slopes = np.vstack(
            [
                np.r_[0.0, 1.0, np.zeros(len(n))],
                np.r_[H_T, H_V, -RT * (T * F_nT + V * F_nV)],
                np.r_[-R * (2 * F_T + T * F_TT), p_T, R * (ln_V - F_n - T * F_nT)],
                np.c_[F_nT, F_nV - 1 / V, F_nn],
            ]
        )
        by_V = slopes[:, BY_P].copy()
        slopes[:, BY_P] = 0.0
        return values, slopes + np.outer(by_V, np.r_[-p_T, 1.0, RT * (F_nV - 1 / V)] / p_V)


def _with_hessians(model: Helmholtz, T: float, V: float, n: np.ndarray) -> Derivatives:
    values, gradient = model.at(T, V, n)
    hessian = np.zeros((*gradient.shape, len(n) + 2))
    start = np.r_[T, V, n]
    scale = np.r_[T, V, np.maximum(n, _SMALLEST_AMOUNT * n.sum())]
    # Towards a critical point or a spinodal, the derivatives change ever faster.
    softness = max(1.0, -gradient[_V, BY_P] * n.sum() * model.R * T / V**2)
    for k in range(len(start)):
        tangent = np.eye(len(start))[k]
        tangent[BY_P] = gradient[_V, k]
        step = _STEP / (softness * np.abs(tangent / scale).max())
        points = [start + j * step * tangent for j in range(1, len(_STENCIL))]
        changes = [model.at(y[BY_T], y[BY_P], y[BY_N])[1] - gradient for y in points]
        hessian[..., k] = np.tensordot(_STENCIL[1:], changes, 1) / step
    return Derivatives(values, gradient, 0.5 * (hessian + hessian.swapaxes(1, 2)))
