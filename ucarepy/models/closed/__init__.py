"""Closed populations."""
