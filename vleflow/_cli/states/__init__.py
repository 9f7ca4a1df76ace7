"""Reads states from options and from tables, for `flash`, `envelope` and `fit`."""
