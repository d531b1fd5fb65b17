"""The learned codec on real photographs."""
