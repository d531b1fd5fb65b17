"""Distributions and data sets. NumPy only."""
