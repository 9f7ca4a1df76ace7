"""The flow solver: grid, schemes, time stepping, closure and output. Internal."""
