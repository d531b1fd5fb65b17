"""Charts as files: redrawn by Matplotlib as SVG, PDF, PNG or GIF, and their data as CSV."""
