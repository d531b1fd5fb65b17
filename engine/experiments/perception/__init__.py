"""What the Perception page asks for."""
