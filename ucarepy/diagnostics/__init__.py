"""The tests, each in a file of its published name."""
