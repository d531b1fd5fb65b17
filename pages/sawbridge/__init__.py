"""The Sawbridge page."""
