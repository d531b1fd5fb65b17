"""Trained codecs, which encode, decode, save and load. Nothing here fits."""
