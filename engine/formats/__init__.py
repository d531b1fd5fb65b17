"""Users' files to arrays and back: tables, images, sound and archives. NumPy only."""
