"""Designs of studies with known faults, and histories drawn from them."""
