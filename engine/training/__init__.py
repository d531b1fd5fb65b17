"""How each method is fitted, in a module of its name, and what those share."""
