"""Viscosity, conduction and diffusion."""
