"""How often a sound study raises a doubt: `python -m tests.validation.doubts [N] [SERIES]`."""

import sys
from collections import Counter

import numpy as np

import ucarepy
from tests.validation.answers import STUDIES, study_of
from ucarepy.data.histories import with_doubts


def small_study(rng):
    """Of 10 to 300 animals, often with low capture, and sometimes with states or a cause of misfit."""
    states = int(rng.choice([1, 1, 2, 3]))
    moves = 0.5 * np.eye(states) + 0.5 * rng.dirichlet(np.ones(states), states)
    design = ucarepy.Design(
        occasions=int(rng.integers(3, 25)),
        animals=int(np.exp(rng.uniform(np.log(10), np.log(300)))),
        phi=rng.uniform(0.3, 0.95),
        p=float(np.exp(rng.uniform(np.log(0.05), np.log(0.95)))),
        sigma=rng.choice([0, 0, 1.2]),
        transients=rng.choice([0, 0, 0.4]),
        logit_noise=(0.5, 0.5),
        moves=moves if states > 1 else (),
    )
    return ucarepy.simulate(design, seed=int(rng.integers(2**31)))


def doubts_in(count, series):
    """For each study, the kinds that it raises. Half are small, and half are those of `answers`."""
    for number in range(count):
        if number % 2:
            histories = small_study(np.random.default_rng([series, number]))
        else:
            histories = study_of([*STUDIES][number // 2 % len(STUDIES)], series, number).histories
        yield tuple(with_doubts(histories).origin.doubts)


if __name__ == "__main__":
    given = [*map(int, sys.argv[1:]), None, None]
    print(Counter(doubts_in(given[0] or 500, given[1] or 3700)))
