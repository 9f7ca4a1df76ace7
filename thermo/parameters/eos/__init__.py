"""The table of equations of state, and the constants that some of them bring along."""
