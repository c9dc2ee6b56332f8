"""From the animals and a formula to the logit of each rate."""
