"""The test of a fitted model, and what to do if it fails."""
