"""Parses a case file's text into a document."""
