"""Random mixtures in random states, judged by an independent tangent-plane scan."""

import itertools

import numpy as np
import pytest
from flash_checks import PAIRS, again, assert_close
from tangent_plane import Judge

from vleflow import Fluid

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")

POOL = [
    *("CH4", "ethane", "propane", "n-butane", "n-hexane", "n-octane", "n-dodecane", "n-hexadecane"),
    *("N2", "O2", "H2", "CO2", "H2S", "H2O", "ammonia", "methanol", "toluene", "ethylene"),
]


def random_states(seed, count=100):
    rng = np.random.default_rng(seed)
    species = rng.choice(POOL, rng.integers(1, 9), replace=False).tolist()
    pairs = ["/".join(pair) for pair in itertools.combinations(species, 2)]
    kij = {pair: rng.uniform(-0.02, 0.12) for pair in pairs if rng.random() < 0.3 * (seed % 3)}
    fluid = Fluid(species, eos=("peng-robinson", "soave-redlich-kwong")[seed % 2], kij=kij)
    X = rng.dirichlet(np.full(len(species), 0.7), count)
    Tc = X @ [member.Tc for member in fluid.definition.species]
    T = np.maximum(Tc * rng.uniform(0.5, 1.3, count), 200)
    return fluid.flash(T=T, p=10 ** rng.uniform(4.5, 7.8, count), X=X)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_mixture_is_in_equilibrium_by_every_specification(seed):
    state = random_states(seed)
    verdict = Judge(state.fluid)(state)
    assert not verdict.unbalanced.any()
    assert not verdict.unstable[state.stable].any()
    assert (state.phases[~state.stable] == 3).all()
    state = state[state.stable]
    for pair in PAIRS:
        back = again(state, pair)
        np.testing.assert_array_equal(back.phases, state.phases)
        assert_close(back.T, state.T, 1e-8)
        assert_close(back.rho, state.rho, 1e-7)
        # The density fixes a liquid's pressure only to a share of its bulk modulus.
        assert_close(back.p, state.p, 1e-7, 1e-9 / state.kappa_T)
        assert_close(back.phase_fractions, state.phase_fractions, atol=1e-6)
