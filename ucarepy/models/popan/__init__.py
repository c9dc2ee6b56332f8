"""POPAN: the size of an open population (Schwarz and Arnason 1996)."""
