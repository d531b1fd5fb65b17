"""Finding what lossy coding does not explain in a decoded picture, recording or volume."""
