"""The tests, the screening that runs them, and the verdict."""
