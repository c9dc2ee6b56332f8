"""Survival of 0.6 over the first interval, with dispersal out of a square plot 1,500 wide."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import ucarepy
from tests.simulators import PLOT, dispersal
from tests.tables import percent, print_table

TRUTH = 0.6
CASES = [("gaussian:350", "gaussian"), ("exponential:400", "exponential"), ("exponential:400", "gaussian")]


def replicate(true_kernel, fitted, seed):
    rng = np.random.default_rng(seed)
    distance = None if true_kernel.startswith("gaussian") else partial(rng.exponential, 400)
    result = ucarepy.emigration(dispersal(rng, distance=distance), plots=PLOT, kernel=fitted, seed=seed)
    true, apparent = result.estimates[:2]
    return apparent.estimate, true.estimate, true.lower <= TRUTH <= true.upper


def main():
    rows = []
    with ProcessPoolExecutor() as executor:
        for case in CASES:
            apparent, true, covers = np.array(list(executor.map(partial(replicate, *case), range(200)))).T
            rows.append(
                [
                    *case,
                    f"{apparent.mean():.3f}",
                    f"{true.mean():.3f} ± {true.std() / 200**0.5:.3f}",
                    percent(covers.mean()),
                ]
            )
    print_table("Means", ["True kernel", "Fitted", "phi_first", "S_first", "Coverage"], rows)


if __name__ == "__main__":
    main()
