"""Viscosity, thermal conductivity and diffusivities of a real fluid of one or more phases.

`evaluate(record, ...)` leaves them in a TRANSPORT record, which `pack` makes and which also holds
the scratch space, so each thread needs its own. Every result is positive and has continuous first
derivatives, also where a species is absent. docs/transport.md states the models.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from vleflow._errors import InputError
from vleflow._jit.decorators import Record, device, kernel
from vleflow.thermo.models.heat_capacity import HEAT_CAPACITY, ideal_gas
from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.limits import MAX_SPECIES
from vleflow.thermo.transport import formulas, water
from vleflow.thermo.transport.formulas import CHUNG, FIRST_B, TAKAHASHI

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

T_STAR = 1.2593  # T* over T / Tc
# Chung's terms grow without bound beyond any liquid's states, so rho vc / 6 and 1 / T* level off:
# each pair is where that starts, and how much further the value can go.
PACKING_LIMIT = (0.65, 0.1)
COLDNESS_LIMIT = (3.0, 0.5)
# Outside these acentric factors, Chung's dense terms change sign.
DENSE_OMEGA = (0.0, 1.0)
# Takahashi's chart ends at Tr = 1 and pr = 5. Between these bounds it gives way to another rule.
CHART_TR = (1.0, 1.2)
CHART_PR = (5.0, 10.0)
# A pure fluid's own diffusivity is 0 / 0. It is taken beside this mole fraction of the others.
TRACE = 0.01
# Water's formulations are followed between these reduced temperatures, and level off beyond; each
# pair is where that starts and how much further the value can go. So do the logarithms of their
# dense factors, which are wild between the spinodals, and the pressure in Pa.
WATER_COLD, WATER_HOT = (0.39, 0.025), (2.5, 0.5)
WATER_THIN, WATER_THICK, WATER_PRESSURE = (-0.3, 0.4), (7.0, 1.0), (5e8, 2e8)
# Water counts as a liquid of known density from the first Tr down, and the first rho / rho_c up.
LIQUID_TR, LIQUID_DELTA = (0.99, 0.95), (0.9, 1.4)

_SPECIES = np.dtype(
    [
        ("M", np.float64),  # kg/mol
        ("Tc", np.float64),
        ("pc", np.float64),
        ("omega", np.float64),
        ("dense_omega", np.float64),
        ("size", np.float64),  # sqrt(vc), with vc in cm3/mol
        ("energy", np.float64),  # sqrt(Tc vc)
        ("dipole", np.float64),  # (131.3 dipole)^2 / sqrt(vc)
        ("association", np.float64),  # sqrt(kappa)
        ("polar", np.int64),  # whether the two rows below differ
        ("polar_terms", np.float64, len(CHUNG)),
        ("plain_terms", np.float64, len(CHUNG)),
        ("cp", HEAT_CAPACITY),
    ],
    align=True,
)
TRANSPORT = np.dtype(
    [
        ("count", np.int64),
        ("dilute", np.int64),  # an ideal gas, whose density says nothing of crowding
        ("water", np.int64),  # its position, or -1
        ("true_density", np.int64),  # whether the model has liquid water's right
        ("viscosity", np.float64),  # Pa s
        ("conductivity", np.float64),  # W/m/K
        ("diffusivity", np.float64, MAX_SPECIES),  # m2/s, for J_i = -rho D_i grad Y_i
        ("x", np.float64, MAX_SPECIES),
        ("cv_R", np.float64, MAX_SPECIES),
        ("terms", np.float64, len(CHUNG)),
        ("species", _SPECIES, MAX_SPECIES),
        # By pair, at i * count + j: Chung's weight for the molar mass, and Fuller's T^1.75 / (p D).
        ("mass_weight", np.float64, MAX_SPECIES**2),
        ("resistance", np.float64, MAX_SPECIES**2),
    ],
    align=True,
)

_dense = device(formulas.chung_dense)
_dilute = device(formulas.chung_dilute)
_water_dilute, _water_dense = device(water.dilute), device(water.dense)
_water_density = device(water.liquid_density)


def pack(definition: "FluidDefinition") -> np.ndarray:
    """An array of one TRANSPORT record. Raises InputError for a species that lacks the data."""
    members = definition.species
    lacking = [
        name
        for name, s in zip(definition.names, members, strict=True)
        if s.Tc is None or s.pc is None or s.omega is None
    ]
    if lacking:
        raise InputError(f"Chung's transport model needs Tc, pc and omega of {', '.join(lacking)}")
    M, Tc, pc, omega, vc, dipole, kappa, volume = (
        np.array([getattr(s, key) for s in members], dtype=float)
        for key in (
            *("molar_mass", "Tc", "pc", "omega", "vc"),
            *("dipole", "association", "diffusion_volume"),
        )
    )
    vc *= 1e6
    count = len(members)
    packed = np.zeros(1, TRANSPORT)
    packed["count"], packed["dilute"] = count, definition.equation.ideal
    packed["water"] = next((i for i, s in enumerate(members) if s.cas and s.name == "water"), -1)
    packed["true_density"] = definition.equation.true_densities
    rows = packed["species"][0, :count]
    rows["M"], rows["Tc"], rows["pc"], rows["omega"] = M, Tc, pc, omega
    rows["dense_omega"] = np.clip(omega, *DENSE_OMEGA)
    rows["size"], rows["energy"] = np.sqrt(vc), np.sqrt(Tc * vc)
    rows["dipole"], rows["association"] = (131.3 * dipole) ** 2 / np.sqrt(vc), np.sqrt(kappa)
    for i, row in enumerate(rows):
        row["cp"] = members[i].cp.record()
        polarity = [(131.3 * dipole[i]) ** 4 / (vc[i] * Tc[i]) ** 2, kappa[i]]
        row["plain_terms"] = CHUNG[:, :2] @ [1.0, row["dense_omega"]]
        row["polar_terms"] = row["plain_terms"] + CHUNG[:, 2:] @ polarity
        row["polar"] = max(polarity) > 0 and _sound(row["polar_terms"])

    pair_mass = 2.0 / np.add.outer(1 / M, 1 / M)
    weight = np.sqrt(Tc) * np.cbrt(vc)
    packed["mass_weight"][0, : count**2] = (np.outer(weight, weight) * np.sqrt(pair_mass)).ravel()
    # Fuller: D = 1.43e-2 T^1.75 / (p sqrt(M_ij in g/mol) (V_i^(1/3) + V_j^(1/3))^2), in SI.
    section = np.add.outer(np.cbrt(volume), np.cbrt(volume)) ** 2
    packed["resistance"][0, : count**2] = (np.sqrt(1e3 * pair_mass) * section / 1.43e-2).ravel()
    return packed


def _sound(c: np.ndarray) -> bool:
    """Whether polar terms keep clear of the pole in Chung's G2, and stay positive when dense."""
    for k in (0, FIRST_B):
        parts = np.array([c[k] * c[k + 3], c[k + 1], c[k + 2]])
        if abs(parts.sum()) < 0.1 * np.abs(parts).sum():
            return False
    dense = np.array(
        [
            formulas.chung_dense(c, y, u)
            for y in np.linspace(0.01, sum(PACKING_LIMIT), 30)
            for u in (0.0, 1.0, sum(COLDNESS_LIMIT))
        ]
    )
    return bool((dense[:, 1::2] > 0).all())


@kernel
def evaluate(record: Record, T: float, p: float, phases: int, beta: Any, v: Any, x: Any) -> None:
    """Set the record's `viscosity`, `conductivity` and `diffusivity` of phases in equilibrium.

    Phase k has the mole fraction beta[k], the molar volume v[k] and the composition x[k, :]. The
    logarithms of viscosity, conductivity and rho D are averaged by volume (Lichtenecker's rule).
    """
    count = record.count
    lnT = math.log(T)
    for i in range(count):
        record.cv_R[i] = ideal_gas(record.species[i].cp, T, lnT)[0] - 1.0
        record.diffusivity[i] = 0.0
    volume = 0.0
    for k in range(phases):
        volume += beta[k] * v[k]
    mass = ln_viscosity = ln_conductivity = 0.0
    for k in range(phases):
        M = 0.0
        for i in range(count):
            record.x[i] = x[k, i]
            M += x[k, i] * record.species[i].M
        share = beta[k] * v[k] / volume
        viscosity, conductivity, thickening = _chung(record, T, p, v[k])
        mass += beta[k] * M
        ln_viscosity += share * math.log(viscosity)
        ln_conductivity += share * math.log(conductivity)
        # The dilute gas has rho D = p D M / (R T), and Fuller's p D goes as T^1.75.
        scale = M / R * math.exp(0.75 * lnT) * _crowding(record, T, p, v[k], thickening)
        for i in range(count):
            record.diffusivity[i] += share * math.log(scale / _resistance(record, i))
    record.viscosity, record.conductivity = math.exp(ln_viscosity), math.exp(ln_conductivity)
    for i in range(count):
        record.diffusivity[i] = math.exp(record.diffusivity[i]) * volume / mass


@device
def _chung(record: Record, T: float, p: float, v: float) -> tuple[float, float, float]:
    """One phase's viscosity and conductivity, and its viscosity over the dilute gas's.

    Chung's rules make a mixture one fluid. Their pair values are geometric means, so that most of
    the double sums are products of single ones.
    """
    count, x = record.count, record.x
    size = energy = omega = dense_omega = dipole = association = cv_R = polar = mass = 0.0
    for i in range(count):
        s = record.species[i]
        size += x[i] * s.size
        energy += x[i] * s.energy
        omega += x[i] * s.size * s.omega
        dense_omega += x[i] * s.size * s.dense_omega
        dipole += x[i] * s.dipole
        association += x[i] * s.association
        cv_R += x[i] * record.cv_R[i]
        polar += x[i] * s.polar
        for j in range(count):
            mass += x[i] * x[j] * record.mass_weight[i * count + j]
    vc, Tc = size * size, (energy / size) ** 2
    area = vc ** (2.0 / 3.0)
    root_M = mass / (Tc * area)
    polarity = 0.059035 * dipole * dipole / (vc * Tc * Tc) + association * association
    mu0, k0 = _dilute(T_STAR * T / Tc, omega / size, polarity, cv_R)

    mu, k, y = mu0, k0, 0.0
    if not record.dilute:
        y = _levelled(1e-6 * vc / (6.0 * v), PACKING_LIMIT[0], PACKING_LIMIT[1])
        u = _levelled(Tc / (T_STAR * T), COLDNESS_LIMIT[0], COLDNESS_LIMIT[1])
        for m in range(len(CHUNG)):
            record.terms[m] = CHUNG[m, 0] + CHUNG[m, 1] * dense_omega / size
        mu, k = _thickened(record.terms, y, u, mu0, k0)
        # Mixed as Chung gives them, the polar terms pass through a pole between water and any
        # nonpolar species. So each polar species applies its own factor, at the mixture's y and T*.
        for i in range(count):
            s = record.species[i]
            if s.polar and x[i] != 0.0:
                mu_polar, k_polar = _thickened(s.polar_terms, y, u, mu0, k0)
                mu_plain, k_plain = _thickened(s.plain_terms, y, u, mu0, k0)
                mu *= (mu_polar / mu_plain) ** (x[i] * polar)
                k *= (k_polar / k_plain) ** (x[i] * polar)
    share = record.x[record.water] if record.water >= 0 else 0.0
    if share != 0.0:
        mu_dilute, k_dilute, mu_dense, k_dense = _water_errors(record, T / Tc, p, y)
        mu0 *= math.exp(share * mu_dilute)
        mu *= math.exp(share * (mu_dilute + polar * mu_dense))
        k *= math.exp(share * (k_dilute + polar * k_dense))
    viscosity = 36.344e-7 * math.sqrt(1e3 * Tc) * root_M / area * mu
    return viscosity, 3.586e-3 * math.sqrt(T) / (root_M * area) * k, mu / mu0


@device
def _water_errors(
    record: Record, Tr: float, p: float, y: float
) -> tuple[float, float, float, float]:
    """ln(IAPWS / Chung) for pure water in a mixture's reduced state.

    They are those of the dilute viscosity and conductivity, and then of their dense factors.
    """
    s = record.species[record.water]
    Tr = -_levelled(-_levelled(Tr, WATER_HOT[0], WATER_HOT[1]), -WATER_COLD[0], WATER_COLD[1])
    T, vc = Tr * s.Tc, s.size * s.size
    polarity = 0.059035 * s.dipole**2 / (vc * s.Tc**2) + s.association**2
    mu0, k0 = _dilute(T_STAR * Tr, s.omega, polarity, ideal_gas(s.cp, T, math.log(T))[0] - 1.0)
    mu_true, k_true = _water_dilute(Tr)
    area = vc ** (2.0 / 3.0)
    mu_dilute = math.log(mu_true * area / (36.344e-7 * math.sqrt(1e3 * s.Tc * s.M) * mu0))
    k_dilute = math.log(k_true * area / (3.586e-3 * math.sqrt(T / s.M) * k0))
    if record.dilute:
        return mu_dilute, k_dilute, 0.0, 0.0
    delta = 6.0 * y
    liquid = _ramp(Tr, LIQUID_TR[0], LIQUID_TR[1]) * _ramp(delta, LIQUID_DELTA[0], LIQUID_DELTA[1])
    if liquid > 0.0 and not record.true_density:
        delta += liquid * (
            _water_density(Tr, _levelled(max(p, 0.0), WATER_PRESSURE[0], WATER_PRESSURE[1])) - delta
        )
    mu, k = _thickened(s.polar_terms, y, 1.0 / (T_STAR * Tr), mu0, k0)
    mu_true, k_true = _water_dense(Tr, delta)
    mu_dense, k_dense = _tamed(mu_true) - math.log(mu / mu0), _tamed(k_true) - math.log(k / k0)
    return mu_dilute, k_dilute, mu_dense, k_dense


@device
def _tamed(logarithm: float) -> float:
    return -_levelled(
        -_levelled(logarithm, WATER_THICK[0], WATER_THICK[1]), -WATER_THIN[0], WATER_THIN[1]
    )


@device
def _thickened(terms: Any, y: float, u: float, mu0: float, k0: float) -> tuple[float, float]:
    """The dense fluid's reduced viscosity and conductivity, from the dilute gas's."""
    mu_factor, mu_added, k_factor, k_added = _dense(terms, y, u)
    return _above_floor(mu_factor + mu_added / mu0) * mu0, _above_floor(
        k_factor + k_added / k0
    ) * k0


@device
def _above_floor(ratio: float) -> float:
    """A dense over a dilute value. Far above Tc Chung's can be negative; this exceeds 0.4."""
    return -_levelled(-ratio, -0.8, 0.4)


@device
def _levelled(value: float, start: float, reach: float) -> float:
    """The value itself up to `start`, from where it bends smoothly towards start + reach."""
    return value if value <= start else start + reach * math.tanh((value - start) / reach)


@device
def _crowding(record: Record, T: float, p: float, v: float, thickening: float) -> float:
    """rho D over the dilute gas's: Takahashi's chart, or Riazi and Whitson's rule beyond it."""
    if record.dilute:
        return 1.0
    Tc = pc = omega = 0.0
    for i in range(record.count):
        s = record.species[i]
        Tc += record.x[i] * s.Tc
        pc += record.x[i] * s.pc
        omega += record.x[i] * s.dense_omega
    beyond = thickening ** (-0.27 - 0.38 * omega)
    weight = _ramp(T / Tc, CHART_TR[0], CHART_TR[1]) * _ramp(p / pc, CHART_PR[1], CHART_PR[0])
    if weight == 0.0 or p <= 0.0:
        return beyond
    return beyond * (_takahashi(T / Tc, p / pc) * R * T / (p * v * beyond)) ** weight


@device
def _ramp(value: float, zero: float, one: float) -> float:
    t = min(max((value - zero) / (one - zero), 0.0), 1.0)
    return t * t * (3.0 - 2.0 * t)


@device
def _takahashi(Tr: float, pr: float) -> float:
    """D p over its value at low pressure, by cubic Hermite interpolation between the rows."""
    last = len(TAKAHASHI) - 1
    k = 0
    while k < last - 1 and pr > TAKAHASHI[k + 1, 0]:
        k += 1
    before, after = max(k - 1, 0), min(k + 2, last)
    lnTr = math.log(Tr)
    f0, f1 = _chart_row(k, lnTr), _chart_row(k + 1, lnTr)
    p0, p1 = TAKAHASHI[k, 0], TAKAHASHI[k + 1, 0]
    slope0 = (f1 - _chart_row(before, lnTr)) / (p1 - TAKAHASHI[before, 0]) * (p1 - p0)
    slope1 = (_chart_row(after, lnTr) - f0) / (TAKAHASHI[after, 0] - p0) * (p1 - p0)
    t, rise = (pr - p0) / (p1 - p0), f1 - f0
    return f0 + t * (rise + (1.0 - t) * ((1.0 - t) * (slope0 - rise) - t * (slope1 - rise)))


@device
def _chart_row(k: int, lnTr: float) -> float:
    first = 1.0 - TAKAHASHI[k, 2] * math.exp(-TAKAHASHI[k, 3] * lnTr)
    return TAKAHASHI[k, 1] * first * (1.0 - TAKAHASHI[k, 4] * math.exp(-TAKAHASHI[k, 5] * lnTr))


@device
def _resistance(record: Record, i: int) -> float:
    """T^1.75 / (p D_i) of a dilute gas, in the mixture average for gradients of mass fractions:

    1 / D_i = sum of X_j / D_ij + X_i (sum of Y_j / D_ij) / (sum of Y_j), each sum over j != i.
    """
    count, x = record.count, record.x
    if count == 1:
        return record.resistance[0]
    trace = TRACE * x[i] * x[i] / (count - 1)
    by_moles = by_mass = mass = 0.0
    for j in range(count):
        if j != i:
            resistance = record.resistance[i * count + j]
            weight = (x[j] + trace) * record.species[j].M
            by_moles += x[j] * resistance
            by_mass += weight * resistance
            mass += weight
    return by_moles + x[i] * by_mass / mass
