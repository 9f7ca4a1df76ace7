"""Rebuild thermo/parameters/data/corrections.json. Needs the `peers` extra.

    python scripts/bundled_data/build_corrections.py

A species' correction is a linear least-squares fit to what CPA lacks of its reference equation:
the residual Helmholtz energy and its first two derivatives, at stable states. Where no stable state
lies, a penalty keeps it small and smooth. There are three constraints: dp/drho is convex along
an isotherm, which so has one loop at most; the critical isotherm has none; and the heat capacity
stays positive.

A species with no reference equation starts from the correction of a similar one, and is fitted to
its liquid's vapour pressure, density and heat capacity in Perry's handbook, where that has them.
"""

from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
from chemicals import dippr, heat_capacity
from CoolProp import CoolProp
from data_file import write_data
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from vleflow.thermo.models.correction import TERMS
from vleflow.thermo.parameters.cp_fit import T_DATUM, R
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.parameters.dippr import liquid_volume, vapor_pressure
from vleflow.thermo.parameters.eos.corrected import HIGHEST_PRESSURE
from vleflow.thermo.parameters.species import Species, bundled_names, find_species, read_data

DENSEST = 0.96  # the packing fraction: nearer to CPA's pole, no polynomial follows a real fluid
# Quantum fluids are so soft that the volume shift must make room for their dense states.
QUANTUM_TC, QUANTUM_SHIFT = 40.0, 0.1  # K, and a share of b
LARGEST = 3.0  # of a correction, over RT
STEP = 1e-3  # of the finite differences
# The errors that weigh alike: of F, density, energy / RT, dp/drho, c^2, cp and cv.
ERRORS = np.array([0.002, 0.001, 0.01, 0.02, 0.02, 0.01, 0.03])
# The sizes of a correction that weigh as much, at each node of the grid: of itself, and of its
# second derivatives by density and by temperature.
SIZES = (1.0, 2.0, 4.0)
LEAST_CONVEXITY = 0.15  # of CPA's, which leaves a margin for mixtures
LEAST_CV = -0.5  # the residual cv / R
DIGITS = 6
# Lennard-Jones's epsilon / k in K and sigma in m, from GRI-Mech 3.0.
RADICALS = {
    "hydroxyl": (80.0, 2.75e-10),
    "atomic hydrogen": (145.0, 2.05e-10),
    "atomic oxygen": (80.0, 2.75e-10),
}

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]


class States(NamedTuple):
    """Stable states of one species."""

    y: np.ndarray  # the packing fraction
    tau: np.ndarray
    F: np.ndarray  # with its derivatives, as `derivatives` gives them
    ideal_cv: np.ndarray  # over R
    weights: np.ndarray  # by the rows of ERRORS, and by state


def basis(y: np.ndarray, tau: np.ndarray) -> np.ndarray:
    """The terms of `models.correction`, by state."""
    by_y = y[:, None] * chebvander(2 * y - 1, TERMS - 1)
    by_tau = chebvander((tau - 1) / (tau + 1), TERMS - 1)
    return (by_tau[:, :, None] * by_y[:, None, :]).reshape(len(y), -1)


def cpa_energy(member: Species, y: np.ndarray, tau: np.ndarray) -> np.ndarray:
    """F of a pure species, in the shifted volume."""
    own, T = member.cpa, member.Tc / tau
    a = own.a0 * (1 + own.c1 * (1 - np.sqrt(T / own.Tc))) ** 2
    F = -np.log1p(-y) - a / (own.b * R * T) * np.log1p(y)
    boltzmann = np.expm1(np.minimum(own.epsilon / (R * T), 200))
    free = 2 / (1 + np.sqrt(1 + 4 * own.donors * boltzmann * own.beta * y / (1 - 0.475 * y)))
    return F + own.donors * (2 * np.log(free) + 1 - free)


def derivatives(f: Function, y: np.ndarray, tau: np.ndarray) -> np.ndarray:
    """f, f_r, f_rr, f_s, f_ss and f_rs, where r = ln y and s = ln tau."""
    steps, h, k = (-1, 0, 1), STEP * (1 - y), STEP
    at = {(i, j): f(y * np.exp(i * h), tau * np.exp(j * k)).T for i in steps for j in steps}
    found = [
        at[0, 0],
        (at[1, 0] - at[-1, 0]) / (2 * h),
        (at[1, 0] + at[-1, 0] - 2 * at[0, 0]) / h**2,
        (at[0, 1] - at[0, -1]) / (2 * k),
        (at[0, 1] + at[0, -1] - 2 * at[0, 0]) / k**2,
        (at[1, 1] + at[-1, -1] - at[1, -1] - at[-1, 1]) / (4 * h * k),
    ]
    return np.array([each.T for each in found])


def responses(F: np.ndarray) -> tuple[np.ndarray, ...]:
    """What F adds to dp/drho over RT, to dp/dT over rho R, and to cv over R."""
    return F[1] + F[2], F[1] - F[5], F[3] - F[4]


def errors(states: States, change: np.ndarray) -> np.ndarray:
    """What a small change of F does to the quantities of ERRORS. The last axis is the states'."""
    stiffness, thermal, cv = responses(states.F)
    stiffness, thermal, cv = stiffness + 1.05, thermal + 1, cv + states.ideal_cv  # not 0 at Tc
    d_stiffness, d_thermal, d_cv = responses(change)
    a, b = thermal / cv, thermal / stiffness
    return np.array(
        [
            change[0],
            change[1] / stiffness,
            change[3],
            d_stiffness / stiffness,
            (d_stiffness + 2 * a * d_thermal - a * a * d_cv) / (stiffness + a * thermal),
            (d_cv + 2 * b * d_thermal - b * b * d_stiffness) / (cv + b * thermal),
            d_cv / cv,
        ]
    )


class Grid:
    """Chebyshev's nodes over all densities and temperatures."""

    def __init__(self) -> None:
        y, u = (-np.cos(np.pi * (np.arange(n) + 0.5) / n) for n in (60, 40))
        self.densities = (y + 1) / 2
        self.y, u = (each.ravel() for each in np.meshgrid(self.densities, u, indexing="ij"))
        self.tau = (1 + u) / (1 - u)
        self.terms = derivatives(basis, self.y, self.tau)
        self.middle = np.linspace(0.12, 0.42, 31)  # the densities around a critical point
        self.critical = derivatives(basis, self.middle, np.ones_like(self.middle))
        rows = self.terms[0], (1 - self.y)[:, None] * self.terms[2], self.terms[4]
        self.penalty = sum(row.T @ row / size**2 for row, size in zip(rows, SIZES, strict=True))

    def convexity(self, F: np.ndarray) -> np.ndarray:
        """The change of the slope of dp/drho, from node to node along each isotherm."""
        stiffness = responses(F)[0].reshape(len(self.densities), -1)
        slopes = np.diff(stiffness, axis=0) / np.diff(self.densities)[:, None]
        return np.diff(slopes, axis=0).reshape(-1, *F.shape[2:])

    def constraints(self, member: Species) -> tuple[np.ndarray, np.ndarray]:
        """G and h of G x >= h, for the coefficients x."""
        F = derivatives(partial(cpa_energy, member), self.y, self.tau)
        rows = self.convexity(self.terms), responses(self.terms)[2], responses(self.critical)[0]
        G = np.vstack(rows)
        at_Tc = derivatives(partial(cpa_energy, member), self.middle, np.ones_like(self.middle))
        convexity, cv = np.maximum(self.convexity(F), 1e-4), np.maximum(responses(F)[2], 0)
        h = np.r_[(LEAST_CONVEXITY - 1) * convexity, LEAST_CV - cv, -1 - responses(at_Tc)[0]]
        norms = np.linalg.norm(G, axis=1)
        return G / norms[:, None], h / norms


grid = cache(Grid)


def constrained(matrix: np.ndarray, best: np.ndarray, G: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The x with G x >= h that is nearest to `best`, by Lawson and Hanson's method."""
    root, x, held = cholesky(matrix), best, np.zeros(len(h), bool)
    while (slack := np.where(held, 0, G @ x - h)).min() < -1e-9:
        held[np.argsort(slack)[:40]] = True
        dual = np.vstack([solve_triangular(root, G[held].T, trans="T"), h[held] - G[held] @ best])
        unit = np.eye(len(dual))[-1]
        residual = dual @ nnls(dual, unit, maxiter=10**5)[0] - unit
        x = best - solve_triangular(root, residual[:-1] / residual[-1])
    return x


def fit(member: Species, states: States | None, start: np.ndarray) -> np.ndarray:
    """The coefficients. The penalty is raised until the correction is small everywhere."""
    normal, right = 0.0, np.zeros_like(start)
    if states is not None:
        terms = derivatives(basis, states.y, states.tau)
        lack = states.F - derivatives(partial(cpa_energy, member), states.y, states.tau)
        weights = states.weights / ERRORS[:, None]
        A = errors(states, terms.transpose(0, 2, 1)) * weights[:, None]
        A = A.transpose(0, 2, 1).reshape(-1, TERMS**2)
        normal, right = A.T @ A, A.T @ (errors(states, lack - terms @ start) * weights).ravel()
    limits = grid().constraints(member)
    for strength in 4.0 ** np.arange(8):
        matrix = normal + strength * grid().penalty
        x = constrained(matrix, start + np.linalg.solve(matrix, right), *limits)
        if np.abs(grid().terms[0] @ x).max() < LARGEST:
            break
    return x


def shift_to(member: Species, T: float, p: float, v: float) -> float:
    """The volume shift with which CPA's liquid has the volume v."""
    y = np.linspace(0.4, 0.995, 2000)
    Z = 1 + derivatives(partial(cpa_energy, member), y, np.full_like(y, member.Tc / T))[1]
    excess = y * Z - p * member.cpa.b / (R * T)
    last = np.flatnonzero(excess < 0)[-1]
    return member.cpa.b / np.interp(0, excess[last : last + 2], y[last : last + 2]) - v


def stable_rows(peer: Any, T: float) -> list[list[float]]:
    """Of one isotherm: T, rho, p, cv of the ideal gas, and F's derivatives by delta and tau."""
    peer.unspecify_phase()
    critical, rows = peer.rhomolar_critical(), []
    densities = critical * np.r_[0.01, 0.04, 0.1, np.linspace(0.2, 5.0, 25)]
    if T < peer.T_critical():
        peer.update(CoolProp.QT_INPUTS, 1, T)
        vapour = peer.rhomolar() * np.array([0.3, 0.65, 1.0])
        peer.update(CoolProp.QT_INPUTS, 0, T)
        densities = np.r_[vapour, peer.rhomolar() + 3 * critical * np.linspace(0, 1, 22) ** 2]
    peer.specify_phase(CoolProp.iphase_gas)
    for rho in densities:
        peer.update(CoolProp.DmolarT_INPUTS, rho, T)
        p, delta, tau = peer.p(), peer.delta(), peer.tau()
        if not -1e3 < p < min(HIGHEST_PRESSURE, max(peer.pmax(), 50e6)) or is_frozen(peer, T, p):
            break
        by_delta = [delta * peer.dalphar_dDelta(), delta**2 * peer.d2alphar_dDelta2()]
        by_tau = [tau * peer.dalphar_dTau(), tau**2 * peer.d2alphar_dTau2()]
        by_both = delta * tau * peer.d2alphar_dDelta_dTau()
        rows.append(
            [T, rho, p, peer.cp0molar() / R - 1, peer.alphar(), *by_delta, *by_tau, by_both]
        )
    peer.unspecify_phase()
    return rows


def is_frozen(peer: Any, T: float, p: float) -> bool:
    try:
        return p > 2e6 and T < peer.melting_line(CoolProp.iT, CoolProp.iP, p)
    except ValueError:
        return False


def of_reference(member: Species) -> tuple[States, float]:
    """The states of a reference equation, and the volume shift."""
    name = member.cas if member.name != "air" else "Air"
    peer = CoolProp.AbstractState("HEOS", CoolProp.get_fluid_param_string(name, "name"))
    Tc = peer.T_critical()
    coldest = max(1.001 * peer.Tmin(), 0.3 * Tc)
    isotherms = np.r_[
        np.geomspace(coldest, 0.995 * Tc, 26),
        Tc * np.geomspace(1.005, 1.3, 10),
        np.geomspace(1.4 * Tc, 1500 if Tc < 350 else 2.5 * Tc, 14),
    ]
    rows = [row for T in isotherms for row in stable_rows(peer, T)]
    T, rho, p, ideal_cv, F, F_d, F_dd, F_t, F_tt, F_dt = np.transpose(rows)
    peer.update(CoolProp.QT_INPUTS, 0, max(min(0.7 * Tc, T_DATUM), coldest))
    shift = shift_to(member, peer.T(), peer.p(), 1 / peer.rhomolar())
    if Tc < QUANTUM_TC:
        shift = QUANTUM_SHIFT * member.cpa.b
    y, tau, swell = member.cpa.b / (1 / rho + shift), member.Tc / T, 1 + shift * rho
    Z, stiffness = (1 + F_d) * swell, (1 + 2 * F_d + F_dd) * swell**2
    shifted = np.array([F + np.log(swell), Z - 1, stiffness - Z, F_t, F_t + F_tt, F_dt * swell])
    # No smooth function follows the critical point itself, and ordinary liquids matter most.
    weight = np.where(
        (abs(tau - 1) < 0.08) & (abs(rho / peer.rhomolar_critical() - 1) < 0.6), 0.3, 1
    )
    weight = weight * np.where((tau > 1.3) & (y > 0.4) & (p < 10e6), 3, 1)
    used = y < DENSEST
    weights = np.tile(weight[used], (len(ERRORS), 1))
    return States(y[used], tau[used], shifted[:, used], ideal_cv[used], weights), shift


def of_handbook(member: Species, start: np.ndarray) -> tuple[States | None, float]:
    """States of the saturated liquid, and the volume shift. What is unknown is that of `start`."""
    fluid = define_fluid([member.name], "cpa", volume_shift=True)
    shift = float(fluid.volume_shifts[0])
    if member.vapor_pressure is None or member.liquid_density is None:
        return None, shift
    ranges = np.array([member.vapor_pressure.T_range, member.liquid_density.T_range])
    T = np.linspace(max(ranges[:, 0].max(), 0.35 * member.Tc), 0.8 * member.Tc, 20)
    p, v = vapor_pressure(fluid, T)[:, 0], liquid_volume(fluid, T)[:, 0]
    room = np.abs(T - min(0.7 * member.Tc, T_DATUM)).argmin()
    shift = shift_to(member, T[room], p[room], v[room])
    y, tau, b = member.cpa.b / (v + shift), member.Tc / T, member.cpa.b

    def energy(y: np.ndarray, tau: np.ndarray) -> np.ndarray:
        return cpa_energy(member, y, tau) + basis(y, tau) @ start

    F, P = derivatives(energy, y, tau), p * b / (R * T)
    vapour = P
    for _ in range(30):
        vapour = P / (1 + derivatives(energy, vapour, tau)[1])
    gibbs = energy(vapour, tau) + np.log(vapour) + P / vapour
    stiffness = F[1] + F[2]
    F[0], F[1] = gibbs - np.log(y) - P / y, P / y - 1
    F[2] = stiffness - F[1]
    ideal_cv = np.array([member.cp.at(t)[0] for t in T]) - 1
    weights = np.outer([0.2, 0.3, 0, 0.2, 0, 0, 0], np.ones_like(T))
    table = heat_capacity.Cp_data_Perry_Table_153_100
    if member.cas in table.index:
        row = table.loc[member.cas]
        cp = np.array([dippr.EQ100(t, *row[["A", "B", "C", "D", "E"]]) for t in T]) / (1e3 * R)
        stiffness, thermal, _ = responses(F)
        F[4] = F[3] - (cp - (1 + thermal) ** 2 / (1 + stiffness) - ideal_cv)
        weights[5] = (row["Tmin"] <= T) & (T <= row["Tmax"])
    return States(y, tau, F, ideal_cv, weights), shift


def most_like(member: Species, fitted: list[Species]) -> Species:
    """Of the hydrocarbons, or else of those with the same sites: the nearest in acentric factor."""
    sites = member.cpa.donors
    kin = [each for each in fitted if each.cpa.donors == sites and (sites or each.is_hydrocarbon)]
    return min(kin, key=lambda each: abs(each.omega - member.omega))


def critical_constants(depth: float, diameter: float) -> dict[str, float]:
    """Of Lennard-Jones's fluid, as Chung and others give them."""
    Tc, vc = 1.2593 * depth, 1e-6 * (1e10 * diameter / 0.809) ** 3
    values = {"Tc": Tc, "vc": vc, "pc": 0.2905 * R * Tc / vc, "omega": 0.0}
    return {key: float(f"{value:.4g}") for key, value in values.items()}


def main() -> None:
    references = read_data("reference.json")["species"]
    names = [name for name in bundled_names() if find_species(name).Tc]
    members = [define_fluid([name], "corrected-cpa").species[0] for name in names]
    fitted = [member for member in members if member.name in references]
    rows: dict[str, dict[str, Any]] = {}
    for member in fitted + [member for member in members if member.name not in references]:
        print(member.name, flush=True)
        if member.name in references:
            source, start = "reference", np.zeros(TERMS**2)
            states, shift = of_reference(member)
        else:
            like = most_like(member, fitted).name
            start = np.array(rows[like]["terms"]) / 10**DIGITS
            states, shift = of_handbook(member, start)
            source = f"like {like}" + ", and Perry" * (states is not None)
        terms = np.rint(fit(member, states, start) * 10**DIGITS).astype(int)
        rows[member.name] = {"source": source, "volume_shift": float(f"{shift:.6g}")}
        rows[member.name]["terms"] = terms.tolist()
    sources = {
        "reference": f"fitted to the equation in CoolProp {version('CoolProp')} (MIT)",
        "Perry": f"fitted to Perry's correlations, from chemicals {version('chemicals')} (MIT)",
        "radicals": "from the Lennard-Jones constants of GRI-Mech 3.0",
    }
    radicals = {name: critical_constants(*row) for name, row in RADICALS.items()}
    constants = {"unit": 10.0**-DIGITS}
    write_data(
        "corrections.json", sources=sources, constants=constants, radicals=radicals, species=rows
    )


if __name__ == "__main__":
    main()
