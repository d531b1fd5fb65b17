"""A quantizer's cells, drawn to suit its source."""
