"""Limits on the size of a fluid."""

# Workspaces hold several matrices of this order for each phase.
MAX_SPECIES = 150
MAX_PHASES = 3
