"""The Photographs page."""
