"""The parts of the Perception page."""
