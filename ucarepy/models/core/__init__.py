"""What all models share: design data, formulas, the optimiser, estimates and dispersion."""
