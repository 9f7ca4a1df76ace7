"""A flow in time: its initial state, its steps and their repair."""
