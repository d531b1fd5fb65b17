"""Training small fully connected networks, several at a time."""
