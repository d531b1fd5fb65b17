"""Guided tours: reading their files, and leading a visitor through one."""
