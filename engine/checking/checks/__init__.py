"""One module for each check. `registry.py` lists them."""
