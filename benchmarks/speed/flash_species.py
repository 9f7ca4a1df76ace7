"""The cost of a warm-started flash against the number of species, with no kij.

Exits with 1 if 32 species cost more than the limit allows.
"""

import sys
from typing import Any

import numpy as np
from common.species_cost import warm_flashes
from support.measuring import microseconds, options, row, spread

COUNTS = (2, 4, 6, 8, 16, 32)
LIMIT = 4  # the cost of 32 species over that of 4, at most


def main(arguments: Any = None) -> int:
    parser = options(__doc__, 70, "states along each side of the grid")
    parser.add_argument("--repeats", type=int, default=7)
    chosen = parser.parse_args(arguments)
    columns = [(pair, basis) for pair in ("PT", "UV") for basis in ("reduced", "all species")]
    tasks = {
        f"{count} {pair} {basis}": (flash, chosen.size**2)
        for count in COUNTS
        for basis in ("reduced", "all species")
        for pair, flash in warm_flashes(count, basis == "reduced", chosen.size).items()
    }
    times = microseconds(tasks, chosen.repeats)
    row("species", *(f"{pair}, {basis}, us" for pair, basis in columns), heading=True)
    for count in COUNTS:
        row(count, *(spread(times[f"{count} {pair} {basis}"]) for pair, basis in columns))
    ratios = [times[f"32 {pair} {basis}"] / times[f"4 {pair} {basis}"] for pair, basis in columns]
    row("32 over 4", *map(spread, ratios))
    met = max(np.median(ratios[::2], axis=1)) <= LIMIT
    print(f"\nLimit, with the reduced basis: at most {LIMIT}. {'Met' if met else 'NOT met'}.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
