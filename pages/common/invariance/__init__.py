"""The parts of the Invariance page."""
