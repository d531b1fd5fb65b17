"""The Bit allocation page."""
