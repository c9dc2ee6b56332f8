"""Whether the primary periods of a robust design are open, from when in a period an animal is caught.

Null hypothesis: among the animals caught equally often in one period, the visits of those captures say
nothing of being seen in an earlier period or a later one. That holds under heterogeneity, a behavioural
response or time in capture. If animals come or go within periods, those caught late are more often new, and
more often seen again. It is a Mantel-Haenszel test of trend.

Source: this project's own.
"""

import numpy as np

from ucarepy.arrays import distinct_rows, divide, tally
from ucarepy.data.records import Records


def timing_z(records: Records) -> float:
    """Positive if the periods are open."""
    assert records.visits is not None
    is_removed = records.lost[:, None] & (np.arange(records.n_occasions) == records.last[:, None])
    row, period = np.nonzero(records.seen & ~is_removed)
    if not len(row):
        return 0.0
    caught, animals = records.visits[row, period], records.counts[row].astype(np.float64)
    kept, stratum = distinct_rows([records.group[row], period, caught.sum(axis=1)], len(row))
    size = tally(stratum, animals, len(kept))
    lateness = caught @ np.arange(caught.shape[1])
    outlook = 1.0 * (records.first[row] == period) + (records.last[row] > period)
    x, y = (
        each - divide(tally(stratum, animals * each, len(kept)), size)[stratum]
        for each in (lateness, outlook)
    )
    variance = divide(
        tally(stratum, animals * x**2, len(kept)) * tally(stratum, animals * y**2, len(kept)), size - 1
    ).sum()
    return float(animals @ (x * y) / variance**0.5) if variance > 0 else 0.0
