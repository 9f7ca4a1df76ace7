"""The numerics: reconstruction, fluxes, source terms and the update."""
