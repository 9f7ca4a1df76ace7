"""Exact waves in a real fluid: shocks, rarefactions and the Riemann problem."""
