"""Closed forms and bounds, as pure NumPy functions."""
