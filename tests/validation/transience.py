"""The tests of survival that fit a model, on random designs in which they must allow for something else."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.special import expit, logit

import ucarepy
from tests.tables import percent, print_table

STUDIES = 600
ALLOWED = ("heterogeneity", "age in capture")
TESTS = ("age.survival", "transience.specific")


def rejections(number, allowed, transients):
    """Whether p is low, whether each test rejects, and whether the verdict names transience."""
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
    rejected = [(result.test(test).p_value or 1) < 0.05 for test in TESTS]
    return [p < 0.25, *rejected, bool(result.verdict.transience)]


def main():
    rows = []
    with ProcessPoolExecutor() as executor:
        for allowed in ALLOWED:
            for share in (0, 0.25):
                arguments = range(STUDIES), [allowed] * STUDIES, [share] * STUDIES
                found = np.array(list(executor.map(rejections, *arguments)))
                for p, is_low in (("0.1 to 0.25", True), ("0.25 to 0.6", False)):
                    own = found[found[:, 0] == is_low, 1:]
                    rows.append([share, allowed, p, len(own), *map(percent, own.mean(axis=0))])
    print_table(
        "Rejected", ["Transients", "Beside", "p", "Studies", *TESTS, "Verdict names it"], sorted(rows)
    )


if __name__ == "__main__":
    main()
