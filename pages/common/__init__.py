"""Widgets, figures, theme and caches shared by the pages."""
