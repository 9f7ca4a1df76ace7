"""Defines a fluid: its species, model and parameters. Nothing here loads the compiler."""
