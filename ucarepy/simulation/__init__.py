"""Studies with known faults, and how often the tests find them."""
