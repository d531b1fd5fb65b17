"""What the Entropy models page asks for."""
