"""The report of one screening or of several."""
