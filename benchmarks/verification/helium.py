"""Haas and Sturtevant's helium cylinder, against their measured speeds."""

import numpy as np

from verification.lab import Lab, crossing
from vleflow.postprocess.figures import maps

# In m/s, and each uncertain by 10 %.
MEASURED = {
    "incident shock": 410,
    "refracted shock": 900,
    "transmitted shock": 393,
    "upstream edge": 170,
    "downstream edge": 145,
    "jet": 230,
}
# Over which each speed is fitted, in microseconds after the shock has reached the cylinder.
WINDOWS = {
    "incident shock": (0, 60),
    "refracted shock": (5, 48),
    "transmitted shock": (60, 240),
    "upstream edge": (10, 52),
    "downstream edge": (140, 240),
    "jet": (140, 240),
}
ARRIVAL = 12  # microseconds after the start
SHOWN = (32, 72, 240, 428)


def helium_cylinder(lab: Lab) -> None:
    """Each speed is the slope of a line through its wave's positions."""
    after = sorted({*range(0, 64, 4), *range(60, 241, 20), *lab.pick(SHOWN, ())})
    changes = {
        "output": {"times": [(ARRIVAL + t) * 1e-6 for t in after[:-1]]},
        "time.end": (ARRIVAL + after[-1]) * 1e-6,
    }
    result = lab.run("helium_cylinder", lab.pick(None, (180, 40)), changes)
    x, ambient = result.x, 101325.0

    def position(wave: str, index: int) -> float:
        if wave == "incident shock":  # along the wall, at half of its height
            return crossing(x, result.field("p", index=index)[-1], 1.285 * ambient)
        if wave.endswith("shock"):  # on the centre line, where the weaker shocks are half as high
            return crossing(x, result.field("p", index=index)[0], 1.15 * ambient)
        # The edge is where the gas is half air by volume. The jet is the upstream edge, later.
        helium = result.field("X_helium", index=index)[0]
        return crossing(x, helium, 0.5, -1 if wave == "downstream edge" else 0)

    for wave, (first, last) in WINDOWS.items():
        indices = [1 + k for k, t in enumerate(after) if first <= t <= last]
        speed = np.polyfit(result.times[indices], [position(wave, k) for k in indices], 1)[0]
        lab.check(f"{wave}, m/s", speed, 0.9 * MEASURED[wave], 1.1 * MEASURED[wave])

    shown = [1 + k for k, t in enumerate(after) if t in SHOWN]
    lab.draw("helium_cylinder", lambda: maps.overview(result, ["schlieren", "X_helium"], shown))
