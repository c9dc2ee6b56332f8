"""The closure test of Otis et al. (1978): are each animal's captures too close together?

For k = 2 to K - 1, let F > 0 animals have k captures, with a mean span D from the first to the last:

    z = Σ[D - (k - 1)(K + 1)/(k + 1)] / √Σ[2(K - k)(k - 1)(K + 1) / ((k + 2)(k + 1)²F)]

Null hypothesis: an animal's captures fall on any occasions alike. The lower tail rejects. That tolerates
heterogeneity, but neither a behavioural response nor capture that changes with time.

Source: Otis et al. (1978), as the R package secr computes it.
"""

import numpy as np

from ucarepy.arrays import tally
from ucarepy.contingency.tails import normal_tail
from ucarepy.data.records import Records
from ucarepy.diagnostics.rows import Row, too_few


def otis_test(records: Records) -> Row:
    size = records.n_occasions
    animals = tally(records.captures, records.counts, size + 1)
    spans = tally(records.captures, records.counts * (records.last - records.first), size + 1)
    k = 2 + np.flatnonzero(animals[2:size])
    if not len(k):
        return Row("otis", n=0, note=too_few(size, 3, "no animal was both recaptured and missed"))
    excess = spans[k] / animals[k] - (k - 1) * (size + 1) / (k + 1)
    variance = 2 * (size - k) * (k - 1) * (size + 1) / ((k + 2) * (k + 1) ** 2 * animals[k])
    z = float(excess.sum() / np.sqrt(variance.sum()))
    return Row("otis", statistic=z, z=z, n=int(animals[k].sum()), p_value=normal_tail(-z), method="normal")
