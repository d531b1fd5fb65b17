"""Rate, distortion and cells of a trained codec."""
