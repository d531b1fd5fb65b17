"""Codecs and content on which to measure the check's false alarms and misses."""
