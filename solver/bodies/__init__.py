"""Solid bodies in the flow: cut cells, and what their walls do to the fluid."""
