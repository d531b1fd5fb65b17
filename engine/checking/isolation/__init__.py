"""Running someone else's model where it cannot harm the check, or lean on it."""
