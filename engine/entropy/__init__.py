"""Entropy models, integer tables, the coders that use them, and the bitstream."""
