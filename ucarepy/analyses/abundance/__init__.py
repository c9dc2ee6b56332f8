"""The size of a population."""
