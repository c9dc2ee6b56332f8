"""The one rule: weigh models with and without each cause of misfit, and average over them."""
