"""Sweeps: a grid of sources, methods, λ values and seeds, on local processes or a cluster."""
