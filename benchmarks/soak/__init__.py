"""The figures of `make soak`."""
