"""A sample of the random shock tubes of `soak.tubes`."""

import pytest
from soak.tubes import judge, tubes

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")


@pytest.mark.parametrize("seed", range(0, 120, 10))
def test_the_tube_runs_conserves_and_converges(seed):
    outcome = judge(next(tubes(seed)), (50, 200))
    assert not outcome.fault and outcome.errors[-1].max() < 0.06
