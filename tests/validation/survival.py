"""The four scenarios of Abadi et al. (2013): survival of 0.7, fitted without and with a random effect."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import ucarepy
from tests.tables import percent, print_table

PHI = 0.7


def beta(mean, sd):
    size = mean * (1 - mean) / sd**2 - 1
    return {"beta": (mean * size, (1 - mean) * size)}


SCENARIOS = {
    "symmetric": beta(0.4, 0.148),
    "right-skewed": beta(0.2, 0.163),
    "left-skewed": beta(0.8, 0.163),
    "two groups": {"classes": ((0.5, 0.2), (0.5, 0.8))},
}


def replicate(scenario, seed):
    """Each model's estimate of survival, and whether its interval covers the truth."""
    histories = ucarepy.simulate(
        ucarepy.Design(occasions=15, cohorts=[50] * 14, phi=PHI, **scenario), seed=seed
    )
    rows = [
        ucarepy.fit(histories, phi="~1", heterogeneity=kind).models[0].estimates[0]
        for kind in (None, "normal")
    ]
    return [(row.estimate, row.lower <= PHI <= row.upper) for row in rows]


def main():
    rows = []
    with ProcessPoolExecutor() as executor:
        for name, scenario in SCENARIOS.items():
            results = np.array(list(executor.map(partial(replicate, scenario), range(500))))
            bias = 100 * (results[:, :, 0] / PHI - 1)
            cells = [f"{b.mean():+.1f} ± {b.std() / len(b) ** 0.5:.1f}" for b in bias.T]
            rows.append([name, *cells, *map(percent, results[:, :, 1].mean(axis=0))])
    print_table(
        "Percent", ["Capture", "Bias without", "Bias with", "Coverage without", "Coverage with"], rows
    )


if __name__ == "__main__":
    main()
