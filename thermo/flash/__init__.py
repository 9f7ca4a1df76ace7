"""Finds the stable equilibrium state."""
