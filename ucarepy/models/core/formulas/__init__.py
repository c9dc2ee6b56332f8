"""R's model formulas, read and evaluated here so that they mean what they do in R and never run code."""
