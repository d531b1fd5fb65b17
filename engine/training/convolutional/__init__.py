"""Training convolutional networks, on digits and on photographs."""
