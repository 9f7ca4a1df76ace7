"""Turns validated keys into a `Case`."""
