"""What is asked of the solver. Nothing here loads the compiler."""
