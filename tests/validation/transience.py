"""The tests of survival that fit a model, on random designs in which they must allow for something else."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.special import expit, logit

import ucarepy
from tests.tables import percent, print_table

STUDIES = 300
ALLOWED = ("heterogeneity", "age in capture")


def rejections(number, allowed, transients):
    rng = np.random.default_rng([2005, number])
    occasions, animals, p = rng.integers(6, 41), rng.integers(400, 2001), rng.uniform(0.1, 0.6)
    trend = rng.uniform(-0.7, 0.7) * np.linspace(-1, 1, occasions - 1)
    design = ucarepy.Design(
        occasions=occasions,
        animals=animals,
        phi=expit(logit(rng.uniform(0.7, 0.95)) + trend),
        p=p,
        logit_noise=(rng.uniform(0.2, 1), 0.5),
        transients=transients,
        **({"sigma": 0.8} if allowed == "heterogeneity" else {"p_by_age": (p / 3, 0.7 * p, p)}),
    )
    result = ucarepy.gof(ucarepy.simulate(design, seed=10_000 + number), only="verdict")
    return [(result.test(test).p_value or 1) < 0.05 for test in ("transience.specific", "age.survival")]


def main():
    rows = []
    with ProcessPoolExecutor() as executor:
        for allowed in ALLOWED:
            for share in (0, 0.25):
                found = executor.map(rejections, range(STUDIES), [allowed] * STUDIES, [share] * STUDIES)
                rows.append([allowed, share, *map(percent, np.mean(list(found), axis=0))])
    print_table("Rejected", ["Beside", "Transients", "transience.specific", "age.survival"], rows)


if __name__ == "__main__":
    main()
