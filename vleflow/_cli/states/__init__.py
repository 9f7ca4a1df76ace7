"""States as options and as tables, for `flash` and `envelope`."""
