"""The sanity check: whether a codec, ours or anyone's, is sound."""
