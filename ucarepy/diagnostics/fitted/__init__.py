"""The test of a fitted model, by parametric bootstrap."""
