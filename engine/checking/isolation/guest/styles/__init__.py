"""The ways in which models want to be called: one module each, listed in `registry`."""
