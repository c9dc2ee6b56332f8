"""`fit`: fitting, comparing and checking models."""
