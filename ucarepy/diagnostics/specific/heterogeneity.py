"""`heterogeneity.specific`: a test of heterogeneity in capture that a trap response does not trip.

Each animal carries an *excess*: its captures so far, less those expected. At each occasion t, take the
animals seen before and after t, and split them by capture at t - 1. In each part of n animals, with x the
capture at t, p its mean, and a the excess less its mean:

    U += Σa·x        V += Σa²·p(1 - p)·n/(n - 1)        excess += x - p

The terms are martingale differences, so z = U/√V is N(0, 1). The test is one-sided.

Null hypothesis: given whether an animal was caught last time, its past says nothing of its next capture. That
holds under any one-step trap response, with any time variation and transients. Where capture depends on age,
the parts are split by cohort too.

Source: this project's own; see docs/methods.md.
"""

from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import divide, tally
from ucarepy.data.records import Records
from ucarepy.diagnostics.rows import too_few
from ucarepy.diagnostics.specific.scores import FOR_AGE, CauseTest, Score, scores_of

_OLDEST = 12
"""In the version that allows for age, older animals share a part."""


def heterogeneity_scores(records: Records, by_cohort: bool = False) -> list[Score]:
    """For each group. Splitting the parts by age as well allows for age in capture."""
    ages = _OLDEST if by_cohort else 1
    parts = records.n_groups * 2 * ages
    excess, u, v = np.zeros(len(records)), np.zeros(parts), np.zeros(parts)
    for t in range(1, records.n_occasions - 1):
        rows = np.flatnonzero((records.first < t) & (t < records.last))
        animals, x = records.counts[rows], records.seen[rows, t]
        age = np.minimum(t - records.first[rows], ages) - 1
        part = (2 * records.group[rows] + records.seen[rows, t - 1]) * ages + age
        n = tally(part, animals, parts)
        p = divide(tally(part, animals * x, parts), n)
        a = excess[rows] - divide(tally(part, animals * excess[rows], parts), n)[part]
        u += tally(part, animals * a * (x - p[part]), parts)
        v += tally(part, animals * a**2, parts) * divide(p * (1 - p) * n, n - 1)
        excess[rows] += x - p[part]
    u_by_group, v_by_group = (sums.reshape(records.n_groups, -1).sum(axis=1) for sums in (u, v))
    return scores_of(u_by_group, v_by_group, records.by_group(records.last - records.first > 2))


def heterogeneity_test(records: Records, groups: Sequence[str], allow_for_age: bool = False) -> CauseTest:
    why_not = too_few(records.n_occasions, 5, "too few animals were both caught and missed over a long span")
    scores = heterogeneity_scores(records, allow_for_age)
    return CauseTest.from_scores(
        "heterogeneity.specific", scores, groups, why_not, False, FOR_AGE if allow_for_age else None
    )
