"""The parts of the Bit allocation page."""
