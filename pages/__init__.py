"""One file a page: controls in, engine call, figure out."""
