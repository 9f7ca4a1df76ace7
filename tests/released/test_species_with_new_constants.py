"""A run with a species that has since gained constants can still be resumed."""

import json

from vleflow.solver.files import migrations
from vleflow.solver.run.identity import differences
from vleflow.thermo.parameters.definition import define_fluid


def test_dinitrogen_tetroxide_as_an_ideal_gas():
    fluid = define_fluid(["N2O4"], eos="ideal-gas").identity()
    now = json.dumps(migrations.physics({"fluid": fluid}))
    then = json.loads(now)
    (member,) = then["fluid"]["species"]
    member |= dict.fromkeys(["Tc", "pc", "omega", "vc", "T_triple", "liquid_density"])
    assert differences(json.dumps(then), now) == []
