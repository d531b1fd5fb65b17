"""Training decoders for realism."""
