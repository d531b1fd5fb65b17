"""The parts of the Sawbridge page."""
