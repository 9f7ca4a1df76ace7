"""Mixtures of reference Helmholtz equations."""
