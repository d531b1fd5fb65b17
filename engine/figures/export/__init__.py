"""Charts as files: pictures drawn with Matplotlib, and their data as tables."""
