"""The initial conditions: from the regions of a case to the first state of the cells."""
