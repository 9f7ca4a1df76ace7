"""Reads text, units and labelled data as people type and save them."""
