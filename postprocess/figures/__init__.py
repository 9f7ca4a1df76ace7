"""Pictures of runs, studies and phase diagrams."""
