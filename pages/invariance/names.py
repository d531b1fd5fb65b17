"""What the methods are called where the ordinary codec is the baseline."""

TITLES = {"ntc": "Standard", "vic": "VIC", "bince": "BINCE"}
