"""What the surroundings do to the flow: open boundaries, and the wall of a duct."""
