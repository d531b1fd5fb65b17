"""Networks and distances that judge what a codec keeps, beyond its squared error."""
