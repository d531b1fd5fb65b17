"""The Perception page."""
