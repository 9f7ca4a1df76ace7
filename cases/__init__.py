"""The case schema, its loader and the bundled cases. Internal."""
