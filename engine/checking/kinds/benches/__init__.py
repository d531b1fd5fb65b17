"""What each kind of data gives the experiments: how damage shows, its changes and its controls."""
