"""The standard codecs that a learned one is held against."""
