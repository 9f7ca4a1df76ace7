"""The record that holds a fluid's constants and all the scratch space of one thread's flashes.

Everything is per mole of mixture. An equilibrium of P phases is described by T, p, the phases'
amounts beta_k and volumes, and their K-values against phase 0, ln K_k = basis' eta_k. The phases'
compositions follow from the balances, which therefore always hold:

    x_ik S_k = z_i K_ik / t_i,    t_i = sum over k of beta_k K_ik.

No logarithm of z appears, so traces and absent species are ordinary cases.
"""

import math
from typing import Any

import numpy as np

from vleflow._jit.decorators import Record, device, routines
from vleflow._jit.intrinsics import call_address
from vleflow.thermo.models.contract import PHASE, Model
from vleflow.thermo.models.heat_capacity import HEAT_CAPACITY, ideal_gas, pack
from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.parameters.limits import MAX_PHASES, MAX_SPECIES

# One phase too many may exist for a while, until another has gone.
SLOTS = MAX_PHASES + 1
TRIAL = SLOTS  # the slot of the stability test's trial phase
TRIAL_ETA = 2  # the row of `work` that holds its eta
MAX_UNKNOWNS = 2 * SLOTS + 2 + (SLOTS - 1) * MAX_SPECIES
MAX_ABSENT = 4  # absent phases that a stability survey remembers

# What a specification fixes. FRACTION is beta of slot 1, and LN_K the ln K there of `ws.pivot`.
TEMPERATURE, PRESSURE, ENTHALPY, ENTROPY, VOLUME, ENERGY, FRACTION, LN_K = range(8)

SPLIT = np.dtype(
    [
        ("count", "i8"),
        ("T", "f8"),
        ("p", "f8"),
        ("beta", "f8", SLOTS),
        ("free", "f8", SLOTS),  # molar volume less covolume
        ("eta", "f8", (SLOTS, MAX_SPECIES)),  # row 0 is zero
    ],
    align=True,
)
# Bulk properties at equilibrium, per mole.
PROPERTIES = np.dtype(
    [(name, "f8") for name in ("cp", "cv", "c", "alpha_p", "kappa_T", "G", "joule_thomson")]
)
# The rates of change of an equilibrium along one direction.
RATES = np.dtype([*((name, "f8") for name in ("T", "p", "V", "E")), ("beta", "f8", SLOTS)])
_BY_SPECIES = ("molar_mass", "Tc", "vc", "pc", "ln_pc", "wilson", "z", "t", "shift")
_CACHE_LINE = 64  # bytes
_BY_COLUMN = (MAX_UNKNOWNS + MAX_SPECIES + 7) // 8 * 8

WORKSPACE = np.dtype(
    [
        # First, and with rows of whole cache lines, for the vector instructions.
        ("jacobian", "f8", (MAX_UNKNOWNS, _BY_COLUMN)),
        ("pivot_row", "f8", _BY_COLUMN),
        *((name, "i8") for name in ("model", "model_data", "species", "size", "max_phases")),
        *((name, "i8") for name in ("reduced", "splits", "present", "pivot", "absent")),
        ("careful", "i8"),  # the PT flash has failed once, and now takes no short cuts
        # Counts, for benchmarks: calls of the model, Newton steps, and uses of the last resort.
        *((name, "i8") for name in ("evaluations", "newton_steps", "last_resorts")),
        *((name, "f8") for name in ("R", "T_min", "T_max", "M", "z_ln_z", "residual_norm")),
        # The feed as an ideal gas at `ideal_T`: e, cv, and s/R at 1 bar without mixing.
        *((name, "f8") for name in ("ideal_T", "ideal_e", "ideal_cv", "ideal_s")),
        ("V", "f8"),
        ("E", "f8"),
        ("kind", "i8", 2),
        ("target", "f8", 2),
        ("properties", PROPERTIES),
        ("order", "i8", SLOTS),  # the slots, vapour first and then by rising mass density
        ("has_vapor", "i8"),
        ("shallow_root", "i8"),
        ("shallow_tpd", "f8"),
        ("label_margin", "f8"),
        ("absent_S", "f8", MAX_ABSENT),
        ("absent_root", "i8", MAX_ABSENT),
        ("absent_v", "f8", MAX_ABSENT),
        ("small", "f8", (SLOTS, SLOTS + 2)),
        *((name, "f8", MAX_SPECIES) for name in _BY_SPECIES),
        *((name, "f8", MAX_SPECIES) for name in ("unit", "covolume", "e_ideal", "cv_ideal")),
        ("work", "f8", (7, MAX_SPECIES)),
        ("absent_q", "f8", (MAX_ABSENT, MAX_SPECIES)),
        ("split", SPLIT),
        ("kept", SPLIT, 8),  # each algorithm has its own, named by the constants below
        ("residual", "f8", MAX_UNKNOWNS),
        ("step", "f8", MAX_UNKNOWNS),
        ("rates", RATES, 2 + MAX_SPECIES),
        ("rows", "i8", MAX_UNKNOWNS),
        ("dV", "f8", _BY_COLUMN),
        ("dE", "f8", _BY_COLUMN),
        ("tangent", "f8", (2 + MAX_SPECIES, MAX_UNKNOWNS)),
        ("phase", PHASE, SLOTS + 1),
        ("basis", "f8", (MAX_SPECIES, MAX_SPECIES)),
        ("cp", HEAT_CAPACITY, MAX_SPECIES),
        ("dq", "f8", (_BY_COLUMN, MAX_SPECIES)),
    ],
    align=True,
)
LAST_STEP, TOO_MANY, BEST_SUBSET, BELOW, ABOVE, UNRELAXED, FROZEN, BASE = range(8)

routine = routines(ws=WORKSPACE, phase=PHASE, source=SPLIT, target=SPLIT, end=SPLIT)


class Workspace:
    """One thread's record, as the one-element `array` that kernels take, and what it points to."""

    def __init__(self, definition: FluidDefinition, model: Model) -> None:
        memory = np.zeros(WORKSPACE.itemsize + _CACHE_LINE, np.uint8)
        start = -memory.ctypes.data % _CACHE_LINE
        self.array = memory[start : start + WORKSPACE.itemsize].view(WORKSPACE)
        self._model_data = model.data.copy()
        n, basis = len(definition.species), model.basis
        Q = np.eye(n) if basis is None else basis
        constants: dict[str, Any] = {
            "model": model.address(),
            "model_data": self._model_data.ctypes.data,
            "species": n,
            "size": len(Q),
            "reduced": basis is not None,
            "splits": model.splits,
            "max_phases": definition.max_phases if model.splits else 1,
            "R": model.R,
            "T_min": model.T_limits[0],
            "T_max": model.T_limits[1],
        }
        for name, value in constants.items():
            self.array[name] = value
        Tc, pc, vc, omega = (
            np.array([getattr(species, name) for species in definition.species], float)
            for name in ("Tc", "pc", "vc", "omega")
        )
        vectors = {
            "molar_mass": definition.molar_masses,
            "Tc": Tc,
            "vc": vc if model.critical_volumes is None else model.critical_volumes,
            "pc": pc,
            "ln_pc": np.log(pc),
            "wilson": 5.373 * (1 + omega),  # ln(p_sat/pc) = wilson (1 - Tc/T)
            "unit": Q.sum(axis=1),
            "covolume": Q @ model.covolume,
            "cp": np.array([pack(species) for species in definition.species], HEAT_CAPACITY),
        }
        for name, vector in vectors.items():
            self.array[name][0, : len(vector)] = vector
        self.array["basis"][0, : len(Q), :n] = Q


@routine
def evaluate(ws: Record, phase: Record, T: float, p: float, root: int, order: int) -> bool:
    """Call the model for a phase whose q is set, and add psi."""
    ws.evaluations += 1
    if not call_address(ws.model, (ws.model_data, phase, T, p, np.int64(root), np.int64(order))):
        return False
    ln_v = math.log(phase.v)
    for a in range(ws.size):
        phase.psi[a] = phase.F_q[a] - ws.unit[a] * ln_v
    return math.isfinite(phase.F)


@device
def project(ws: Record, by_species: np.ndarray, reduced: np.ndarray) -> None:
    """reduced = basis @ by_species."""
    for a in range(ws.size):
        if ws.reduced:
            total = 0.0
            for i in range(ws.species):
                total += ws.basis[a, i] * by_species[i]
            reduced[a] = total
        else:
            reduced[a] = by_species[a]


@device
def project_diagonal(ws: Record, by_species: np.ndarray, a: int, b: int) -> float:
    """An element of basis @ diag(by_species) @ basis'."""
    if not ws.reduced:
        return by_species[a] if a == b else 0.0
    total = 0.0
    for i in range(ws.species):
        total += ws.basis[a, i] * by_species[i] * ws.basis[b, i]
    return total


@device
def expand(ws: Record, reduced: np.ndarray, i: int) -> float:
    """Species i's element of basis' @ reduced."""
    if not ws.reduced:
        return reduced[i]
    total = 0.0
    for a in range(ws.size):
        total += ws.basis[a, i] * reduced[a]
    return total


@routine
def reduce(ws: Record, phase: Record) -> None:
    """Set a phase's q from its x."""
    project(ws, phase.x, phase.q)


@device
def covolume(ws: Record, q: np.ndarray) -> float:
    """The smallest molar volume of a composition."""
    total = 0.0
    for a in range(ws.size):
        total += ws.covolume[a] * q[a]
    return total


@routine
def set_feed(ws: Record) -> None:
    """Take in the mole fractions that the caller has put in `ws.z`."""
    M, present = 0.0, 0
    for i in range(ws.species):
        M += ws.z[i] * ws.molar_mass[i]
        present += ws.z[i] > 0.0
    ws.M, ws.present = M, present
    ws.ideal_T = ws.z_ln_z = np.nan


@routine
def set_ideal_gas(ws: Record, T: float) -> None:
    """Bring the feed's ideal-gas properties to T."""
    if ws.ideal_T == T:
        return
    lnT, RT = math.log(T), ws.R * T
    e = cv = s = 0.0
    for i in range(ws.species):
        cp_R, h_RT, s_R = ideal_gas(ws.cp[i], T, lnT)
        ws.e_ideal[i], ws.cv_ideal[i] = (h_RT - 1.0) * RT, (cp_R - 1.0) * ws.R
        e += ws.z[i] * ws.e_ideal[i]
        cv += ws.z[i] * ws.cv_ideal[i]
        s += ws.z[i] * s_R
    ws.ideal_T, ws.ideal_e, ws.ideal_cv, ws.ideal_s = T, e, cv, s


@routine
def copy_split(ws: Record, source: Record, target: Record) -> None:
    """Copy the part of a SPLIT record that is in use."""
    target.count, target.T, target.p = source.count, source.T, source.p
    for k in range(source.count):
        target.beta[k], target.free[k] = source.beta[k], source.free[k]
        for a in range(ws.size):
            target.eta[k, a] = source.eta[k, a]
