"""What the Invariance page asks about the embeddings of a frozen encoder."""
