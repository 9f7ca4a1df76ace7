"""Several runs together: one table, overlaid curves, and convergence with the grid."""
