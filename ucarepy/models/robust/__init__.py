"""Pollock's robust design, with Huggins' likelihood within each primary period (Kendall et al. 1997)."""
