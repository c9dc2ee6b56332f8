"""Bytes to `Histories` and back, one file per format."""
