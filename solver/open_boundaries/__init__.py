"""The boundary conditions of open sides, through which fluid enters or leaves."""
