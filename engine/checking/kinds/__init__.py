"""One object for each kind of data. The rest of the check asks it, and never which one it is."""
