"""The static site that `ratescope publish` writes."""
