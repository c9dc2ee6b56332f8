"""The answer with which a screening opens."""
