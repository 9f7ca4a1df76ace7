"""When a miss is tested for stability, and when its record's guards stand in for the test."""

import numpy as np
import pytest
from closing import Closing
from soak.table_misses import SAME_T, misses_and_truth

import vleflow
from vleflow.cases.loading.loader import load_case
from vleflow.isat import record

pytestmark = pytest.mark.filterwarnings("ignore::vleflow.VleflowWarning")


@pytest.mark.parametrize(("guarded", "phases"), [(True, 2), (False, 1)])
def test_only_a_guard_makes_a_growing_record_look_for_a_new_phase(guarded, phases):
    fluid, p, Y = vleflow.Fluid(["N2", "H2O", "n-hexane"], "PR"), 2e6, np.array([0.9999, 1e-4, 0.0])
    dew = fluid.flash(p=p, beta=1.0, Y=Y).T
    dry, misty = (fluid.flash(T=[[dew + rise]], p=p, Y=Y) for rise in (0.1, -0.1))
    closure = Closing(dry)
    closure.close(dry)
    table = closure.export_table()
    row = table["rows"][0]
    assert row[record.GUARD_COUNT] > 0 and (dry.phases, misty.phases) == (1, 2)
    row[record.GUARD_COUNT] *= guarded
    # A ball that ends just short of the misty state, so that this is a miss.
    radius = abs(1 / misty.rho - 1 / dry.rho).item() / 1.2
    row[record.KEY + 4 : record.KEY + 14] = np.eye(4)[np.triu_indices(4)] / radius
    closure.import_table(table)
    closure.close(misty)
    assert closure.phases == phases and closure.statistics()["grows"] == (not guarded)


def test_the_misses_of_a_jet_near_its_critical_point_are_true_equilibria():
    settings = load_case("dodecane_jet", {"grid.x.cells": 60, "grid.y.cells": 24}).settings
    T, true = misses_and_truth(settings)
    assert len(T) > 3000 and set(true.phases) == {1, 2}
    np.testing.assert_allclose(T, true.T, 0, SAME_T)
