"""Long work in a background process, with progress, stopping and a cache. It knows no job."""
