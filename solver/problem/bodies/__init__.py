"""Solid bodies as geometry: their outline, its pieces in each cell, and what a grid cannot hold."""
