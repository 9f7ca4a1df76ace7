"""Reads a run's results and draws them. This package is internal."""
