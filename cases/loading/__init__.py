"""From checked keys to a `Case`."""
