"""The multistate tests under a true Arnason-Schwarz model, and with memory."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import ucarepy
from tests.simulators import arnason_schwarz
from tests.tables import percent, print_table

TESTS = ("3G.SR", "3G.SM", "WBWA", "M.ITEC", "M.LTEC", "total")
DESIGNS = {
    "1,500 animals": {},
    "300 animals": {"animals": 300},
    "1,500 animals, a terminal state": {"terminal": True},
    "1,500 animals, 30% memory": {"memory": 0.3},
}


def replicate(design, seed):
    result = ucarepy.gof(arnason_schwarz(np.random.default_rng(seed), **design), only="multistate")
    return [(result.test(test).p_value or 1) < 0.05 for test in TESTS] + [
        any("converge" in w for w in result.warnings)
    ]


def exact(seed):
    """With 99 draws, p ≤ 0.05 is an exact 5% test."""
    result = ucarepy.gof(
        arnason_schwarz(np.random.default_rng(seed), animals=300), only="multistate", resamples=99, seed=seed
    )
    return result.test("total").p_exact <= 0.05, result.c_hat.omnibus, result.c_hat.calibrated


def main():
    with ProcessPoolExecutor() as executor:
        rows = [
            [name, *map(percent, np.mean(list(executor.map(partial(replicate, design), range(500))), axis=0))]
            for name, design in DESIGNS.items()
        ]
        rejected, *c_hats = np.mean(list(executor.map(exact, range(500))), axis=0)
    print_table(
        "300 animals, --exact",
        ["Total rejects", "Omnibus ĉ", "Calibrated ĉ"],
        [[percent(rejected), *np.round(c_hats, 2)]],
    )
    print_table("Percent rejected at 5%", ["Design", *TESTS, "Not converged"], rows)


if __name__ == "__main__":
    main()
