"""Finding the stable state."""
