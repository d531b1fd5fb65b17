"""The ways to get evidence, each written once: a control, and coding the same content twice."""
