"""The Entropy models page."""
