"""What the Invariance page asks for."""
