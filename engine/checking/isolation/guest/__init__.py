"""The user's side of a check, which runs in the user's own Python.

It needs Python 3.8 and NumPy alone, and is loaded under another name than `engine`, which the
user's project may have taken. So it imports nothing else of Ratescope's.
"""
