"""From a cell to its thermodynamic state. It alone joins `isat` and `thermo`."""
