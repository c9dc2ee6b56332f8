"""M.ITEC: does a capture change the chance of capture on the next occasion, with several states?

Of the animals marked by t and seen after it, for t from 2 to K - 2:

                                   seen at t + 1 in A, B, ...   seen later in A, B, ...
    missed at t, by last state     the mixtures
    caught at t, by state          the bases

Null hypothesis: a missed animal is in one of the states, and then behaves like those caught there. So each
mixture's distribution is a convex combination of the bases'.

Source: Pradel et al. (2003).
"""

from collections.abc import Iterator

import numpy as np

from ucarepy.contingency.mixture import MixtureTest
from ucarepy.diagnostics.multistate.tables import Occasion, StateTable


def tables(at: Occasion) -> Iterator[StateTable]:
    if len(at.ahead) >= 2:
        alive = at.missed_then_caught
        next_time, later = alive[:, 0], alive[:, 1:].sum(axis=1)
        yield at.mixture_table("M.ITEC", np.hstack([next_time, later]), at.encounters([at.ahead[0], "later"]))


def direction(table: StateTable, fit: MixtureTest) -> float:
    """The missed animals seen next time, less those expected: negative for trap-happiness."""
    mixtures, bases = table.observed[: -table.bases], table.observed[-table.bases :]
    next_time = slice(len(table.columns) // 2)
    missed_by_state = fit.expected[: -table.bases].sum(axis=1) @ fit.weights
    expected = missed_by_state @ (bases[:, next_time].sum(axis=1) / bases.sum(axis=1))
    return float(mixtures[:, next_time].sum() - expected)
