"""Lessons, the glossary and the presenting mode. The app and the site run the same scripts."""
