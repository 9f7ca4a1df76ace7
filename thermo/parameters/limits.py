"""Limits on the size of a fluid."""

# Workspaces hold several matrices of this order for each phase.
MAX_SPECIES = 150
MAX_PHASES = 3
# The values that fix a state, each pair in the order that the flash takes it.
PAIRS = (
    *(("T", "p"), ("p", "h"), ("p", "s"), ("T", "rho"), ("e", "rho"), ("p", "rho")),
    *(("p", "e"), ("T", "s"), ("h", "s"), ("h", "rho"), ("s", "rho")),
    *(("T", "beta"), ("p", "beta")),
)
