"""Compares several runs: one table, overlaid curves, and grid convergence."""
