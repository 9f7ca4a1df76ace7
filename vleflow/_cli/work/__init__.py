"""The bodies of the commands, kept apart so that `vleflow --help` does not import them."""
