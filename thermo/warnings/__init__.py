"""Warns of states that the fluid's model is known to get wrong."""
