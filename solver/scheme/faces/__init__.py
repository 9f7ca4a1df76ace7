"""The states at the cells' faces."""
