"""`gof`: the tests, the verdict and its advice."""
