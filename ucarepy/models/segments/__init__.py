"""Open models that are conditional on first capture: one likelihood, by segments, for all of them."""
