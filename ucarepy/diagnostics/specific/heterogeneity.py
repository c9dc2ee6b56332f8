"""`heterogeneity.specific`: a test of heterogeneity in capture that a trap response does not trip.

Under any one-step trap response, with any time variation and transients, an animal's past says nothing of
its next capture once we know whether it was caught last time. So among animals alike in that, the test asks
whether those caught more than expected so far are the ones caught now. The terms are martingale differences,
which makes their sum over its standard deviation N(0, 1).
"""

from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import divide, tally
from ucarepy.data.records import Records
from ucarepy.diagnostics.rows import Row, too_few
from ucarepy.diagnostics.specific.scores import Score


def heterogeneity_test(records: Records, groups: Sequence[str]) -> list[Row]:
    parts = 2 * records.n_groups
    excess, value, variance = np.zeros(len(records)), np.zeros(parts), np.zeros(parts)
    for t in range(1, records.n_occasions - 1):
        rows = np.flatnonzero((records.first < t) & (t < records.last))
        part, weight, caught = (
            2 * records.group[rows] + records.seen[rows, t - 1],
            records.counts[rows],
            records.seen[rows, t],
        )
        n = tally(part, weight, parts)
        p = divide(tally(part, weight * caught, parts), n)
        centred = excess[rows] - divide(tally(part, weight * excess[rows], parts), n)[part]
        value += tally(part, weight * centred * (caught - p[part]), parts)
        variance += tally(part, weight * centred**2, parts) * divide(p * (1 - p) * n, n - 1)
        excess[rows] += caught - p[part]
    animals = records.by_group(records.last - records.first > 2).astype(np.int64)
    by_group = (array.reshape(-1, 2).sum(axis=1).tolist() for array in (value, variance))
    scores = [Score(*score) for score in zip(*by_group, animals.tolist(), strict=True)]
    why_not = too_few(records.n_occasions, 5, "too few animals were both caught and missed over a long span")
    return [
        score.row("heterogeneity.specific", group, why_not, both_sides=False)
        for group, score in zip([*groups, None], [*scores, sum(scores, Score())], strict=True)
    ]
