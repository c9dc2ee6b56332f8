"""The published tests of equal catchability."""
