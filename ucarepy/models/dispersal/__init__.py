"""Dispersal kernels, and survival corrected with them."""
