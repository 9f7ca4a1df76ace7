"""Flashes at a given vapour fraction: bubble, dew and quality lines."""
