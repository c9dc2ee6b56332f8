"""The Cormack-Jolly-Seber model and its optional parts."""
