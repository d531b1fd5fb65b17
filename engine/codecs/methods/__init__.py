"""One module for each method's codec."""
