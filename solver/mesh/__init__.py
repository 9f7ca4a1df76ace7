"""Blocks of cells, the ranks that hold them, and their ghost cells."""
