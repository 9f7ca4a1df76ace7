"""The steps of fit_pairs.py."""
