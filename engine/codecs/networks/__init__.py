"""The layers from which the learned codecs are built."""
