"""Bytes to `Histories` and back."""
