"""What the Bit allocation page asks for."""
