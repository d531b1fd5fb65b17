"""Distributions, data sets and readers for users' files. NumPy only."""
