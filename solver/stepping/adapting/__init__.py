"""Blocks that follow the flow: their levels, their ranks, and moving a flow onto new ones."""
