"""Looking at a model with no verdict, in this process: `show`, and `watch` while it trains."""
