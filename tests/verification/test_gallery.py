"""Every study of the gallery, coarsened."""

import pytest
from verification import STUDIES
from verification.lab import Lab

pytestmark = pytest.mark.filterwarnings("ignore:.*heat capacity is extrapolated")


@pytest.mark.parametrize("name", STUDIES)
def test_the_study_shows_what_it_must(name, tmp_path):
    lab = Lab(tmp_path, full=False)
    STUDIES[name](lab)
    assert lab.checks
    assert not lab.failures


@pytest.mark.parametrize("value", [0.5, 2.5, float("nan")])
def test_a_figure_outside_its_limits_is_a_failure(value, tmp_path):
    lab = Lab(tmp_path, full=False)
    lab.check("order", value, low=1, high=2)
    assert len(lab.failures) == 1
