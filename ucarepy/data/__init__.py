"""Capture histories, their transforms and the counts cut from them."""
