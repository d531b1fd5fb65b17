"""Long work in a background process, with progress, stopping and a disk cache."""
