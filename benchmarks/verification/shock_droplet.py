"""The shock-droplet cases with transport."""

import numpy as np

from verification.lab import Lab


def with_transport(lab: Lab) -> None:
    """All three cases run with Chung's transport. At their Reynolds numbers it changes little."""
    for case in ("shock_droplet", "shock_droplet_38mpa", "shock_droplet_dodecane"):
        cells = lab.pick(None, (24, 24))
        inviscid, viscous = (
            lab.run(case, cells, {"transport": kind}) for kind in ("none", "chung")
        )
        change = np.abs(viscous.field("rho") / inviscid.field("rho") - 1).mean()
        lab.check(f"{case}: mean change of density", change, high=0.01)
        lab.note(f"{case}: {viscous.summary['steps']} steps, {viscous.summary['repairs']} repairs")
