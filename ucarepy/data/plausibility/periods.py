"""Whether the occasions come in equal runs within which no animal is lost, as in a robust design.

Survival within and between the runs is by Jolly's estimator. With R released, r of them seen again, m marked
animals caught and z missed but seen later, M = m + R·z/r are marked, and φ = next M/(M - m + R).
"""

import numpy as np

from ucarepy.arrays import divide
from ucarepy.data.records import Records

_CLEAR, _CLEAR_IF_EXPECTED = 4.0, 1.0
"""The difference between the two survivals, in standard errors."""
_HARDLY = 0.25
"""The most that is lost within a run, as a share of what is lost between runs."""
_FEWEST_RUNS, _LONGEST_RUN = 3, 31


def closed_runs(records: Records, is_expected: bool) -> int | None:
    """The length of those runs, if there are any."""
    size = records.n_occasions
    lengths = [k for k in range(2, min(size // _FEWEST_RUNS, _LONGEST_RUN) + 1) if size % k == 0]
    if not lengths:
        return None
    caught, new, last = (
        each.sum(axis=0)
        for each in (records.caught(), records.by_occasion(records.first), records.by_occasion(records.last))
    )
    released = caught - records.by_occasion(records.last, records.lost).sum(axis=0)
    returned, missed = caught - last, np.cumsum(new - last) - (caught - last)
    unseen = (released + 1) * missed / (returned + 1)
    variance = unseen * (unseen + released) * (1 / (returned + 1) - 1 / (released + 1)) + unseen
    at_risk, alive = (unseen + released)[:-2], (unseen + caught - new)[1:-1]
    clearest, found = _CLEAR_IF_EXPECTED if is_expected else _CLEAR, None
    for k in lengths:
        is_between = np.arange(1, size - 1) % k == 0
        kinds = np.array([~is_between, is_between])
        if not (totals := kinds @ at_risk).all():
            continue
        within, between = phi = kinds @ alive / totals
        weights = np.array([1, -1]) / totals
        slopes = np.append(0, weights @ kinds) - np.append((weights * phi) @ kinds, 0)
        error = np.sqrt(
            slopes**2 @ variance[:-1] + (phi.clip(0.02, 0.98) * (1 - phi.clip(0.02, 0.98)) / totals).sum()
        )
        z = float(divide(within - between, np.asarray(error)))
        if z > clearest and 1 - within < _HARDLY * (1 - between):
            clearest, found = z, k
    return found
