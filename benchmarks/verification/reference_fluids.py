"""`eos: reference` against CoolProp: every fluid, in one phase and saturated, and every pair.

python benchmarks verification.reference_fluids
"""

import warnings

import numpy as np
from CoolProp import CoolProp

import vleflow
from vleflow.thermo.parameters.eos.multifluid import model_data
from vleflow.thermo.parameters.species import find_species
from vleflow.thermo.state import State

STATES = 200  # of each fluid
TOLERANCE = 1e-6
# CoolProp's saturation pressure is a liquid's, which rounding blurs by 1e-6 below this.
LOWEST_PRESSURE = 1.0  # Pa
COOLPROP = {CoolProp.get_fluid_param_string(f, "CAS"): f for f in CoolProp.FluidsList()}


def peer_of(*names: str) -> CoolProp.AbstractState:
    spelled = [COOLPROP.get(str(find_species(name).cas), name.title()) for name in names]
    return CoolProp.AbstractState("HEOS", "&".join(spelled))


def one_phase_error(peer: CoolProp.AbstractState, state: State) -> float:
    """At our T and density: in the density that p implies, cv, cp, c, and changes of h and s."""
    peer.specify_phase(CoolProp.iphase_gas)
    rows = []
    for T, rho in zip(state.T, state.rho, strict=True):
        peer.update(CoolProp.DmassT_INPUTS, rho, T)
        rows.append([getattr(peer, key)() for key in ("p", "cvmass", "cpmass", "speed_sound")])
        rows[-1] += [peer.hmass(), peer.smass()]
    p, cv, cp, c, h, s = np.transpose(rows)
    R = peer.gas_constant() / peer.molar_mass()
    h, s = (h - state.h) / R, (s - state.s) / R
    errors = [(p - state.p) * state.kappa_T, cv / state.cv - 1, cp / state.cp - 1, c / state.c - 1]
    return float(np.abs([*errors, (h - h[0]) / state.T, s - s[0]]).max())


def check_fluid(name: str, rng: np.random.Generator) -> tuple[float, float, int]:
    """The largest errors in one phase and at saturation, and the blind flashes that went wrong."""
    fluid, peer = vleflow.Fluid(name, eos="reference"), peer_of(name)
    low, high, Tc, pc = peer.Ttriple(), peer.Tmax(), peer.T_critical(), peer.p_critical()
    T = np.exp(rng.uniform(np.log(low), np.log(min(high, 3 * Tc)), STATES))
    top = np.minimum(min(peer.pmax(), 20 * pc), 3 * pc + (T - low) * 2e6)  # short of the solid
    state = fluid.flash(T=T, p=np.exp(rng.uniform(np.log(1e3), np.log(top))))
    error, saturation, states = one_phase_error(peer, state), 0.0, [state]
    peer.unspecify_phase()
    if name != "air":  # CoolProp's bubble and dew lines of air are not its equation's
        rows = []
        for t in Tc - (Tc - low) * np.geomspace(0.999, 1e-3, 25):
            peer.update(CoolProp.QT_INPUTS, 0.0, t)
            rho = [peer.saturated_vapor_keyed_output(CoolProp.iDmass), peer.rhomass()]
            rows += [[t, peer.p(), *rho]] * (peer.p() > LOWEST_PRESSURE)
        T, p, *rho = np.transpose(rows)
        boiling = fluid.flash(T=T, beta=0.4)
        saturation = np.abs(np.array([boiling.p / p, *boiling.phase_rho.T[:2] / rho]) - 1).max()
        states.append(boiling)
        for side, sign in ((0, -1), (1, 1)):  # the stable root, just off the line
            near = fluid.flash(T=T, p=p * (1 + sign * 2 * TOLERANCE))
            assert np.allclose(near.rho, rho[side], 1e-2), name
    wrong = 0
    for known in states:
        for pair in (("p", "h"), ("p", "s"), ("e", "rho"), ("T", "rho")):
            back = fluid.flash(**{key: getattr(known, key) for key in pair}, errors="mask")
            same = np.isclose(back.T, known.T, 1e-7) & np.isclose(back.rho, known.rho, 1e-6, 0)
            wrong += int((~same).sum())
            for k in np.flatnonzero(~same)[:1]:
                print(f"{name}, {pair}: {back[k]} for {known[k]}")
    return error, float(saturation), wrong


def check_pair(names: list[str]) -> float:
    """The largest error of the residual part. CoolProp shifts some ideal gases in its mixtures."""
    fluid, peer = vleflow.Fluid(names, eos="reference", max_phases=1), peer_of(*names)
    peer.set_mole_fractions([0.4, 0.6])
    T, rho = peer.T_reducing(), peer.rhomolar_reducing() * peer.molar_mass()
    state = fluid.flash(
        T=T * np.array([1.3, 1.2, 1.1]), rho=rho * np.array([0.1, 1, 2]), X=[0.4, 0.6]
    )
    peer.specify_phase(CoolProp.iphase_gas)
    errors = []
    for one in (state[k] for k in range(3)):
        peer.update(CoolProp.DmassT_INPUTS, one.rho, one.T)
        ideal = one.X @ [member.cp.at(one.T)[0] for member in fluid.definition.species]
        cv = one.cv * one.molar_mass - (ideal * peer.gas_constant() - peer.cp0molar())
        errors += [peer.p() / one.p, peer.cvmolar() / cv]
        errors += [peer.isothermal_compressibility() / one.kappa_T]
    return float(np.abs(np.subtract(errors, 1)).max())


def main() -> None:
    warnings.simplefilter("ignore", vleflow.VleflowWarning)
    data, rng = model_data("reference"), np.random.default_rng(1)
    found = {}
    for name in data["species"]:
        try:
            found[name] = check_fluid(name, rng)
        except (vleflow.VleflowError, AssertionError) as error:
            print(f"{name}: {error!r}")
            continue
        if max(found[name]) > TOLERANCE:
            print(name, *found[name])
    one_phase, saturation, wrong = np.transpose(list(found.values()))
    print(f"{len(found)} of {len(data['species'])} fluids: largest error {one_phase.max():.1e}")
    print(f"at saturation {saturation.max():.1e}; {wrong.sum():.0f} blind flashes wrong")
    pairs = {}
    for key in data["pairs"]:
        try:
            pairs[key] = check_pair(key.split("/"))
        except ValueError as error:
            if "Could not match" not in str(error):  # hydrogen's isomers, which it cannot mix
                print(f"{key}: {error}")
        except vleflow.FlashError as error:
            print(f"{key}: {error}")
    print(*(f"{key} {error:.1e}" for key, error in pairs.items() if not error < TOLERANCE))
    print(f"{len(pairs)} pairs: largest error {np.max(list(pairs.values())):.1e}")


if __name__ == "__main__":
    main()
