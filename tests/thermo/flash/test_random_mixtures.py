"""Random mixtures in random states, judged by an independent tangent-plane scan."""

import numpy as np
import pytest
from flash_checks import PAIRS, again, assert_close, random_states
from support.tangent_plane import Judge

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")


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
