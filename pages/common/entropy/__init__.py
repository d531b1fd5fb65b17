"""The parts of the Entropy models page."""
