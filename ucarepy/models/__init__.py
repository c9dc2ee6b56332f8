"""Likelihoods, their fitting, and the overdispersion of a fitted model."""
