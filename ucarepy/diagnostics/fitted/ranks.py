"""Rank observed statistics among their draws, singly and all together.

Null hypothesis: the real data are one more draw from the fitted model. Each p is (b + 1)/(B + 1), where b of
the B draws are as extreme. The overall p is the smallest of these, ranked among the draws' own smallest. Many
draws tie on that, so ties go by the distance from the mean, in standard deviations.

Source: the single-step minimum-p method of Westfall and Young (1993).
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats


@dataclass(frozen=True)
class Ranked:
    z: Floats
    """Of the real data and then of each draw, in the group where it is most extreme."""
    p: float
    adjusted: float
    """The same, allowing for all the statistics looked at."""


def rank(values: Mapping[str, Floats], two_sided: Collection[str] = ()) -> dict[str, Ranked]:
    """Each statistic has a row for the real data, then one for each draw.

    Those that never vary are left out.
    """
    z, p, order = {}, {}, {}
    for name, columns in values.items():
        varying = columns[:, np.ptp(columns, axis=0) > 1e-2]
        if varying.size:
            scores = _standardised(varying)
            extremity = np.abs(scores) if name in two_sided else scores
            z[name] = scores[np.arange(len(scores)), extremity.argmax(axis=1)]
            most = extremity.max(axis=1).round(6)
            as_extreme = len(most) - np.searchsorted(np.sort(most), most)
            p[name], order[name] = as_extreme[0] / len(most), as_extreme - np.arctan(most) / np.pi
    smallest = np.min(list(order.values()), axis=0) if order else np.zeros(1)
    return {name: Ranked(z[name], float(p[name]), float(np.mean(smallest <= order[name][0]))) for name in z}


def _standardised(columns: Floats) -> Floats:
    """Each value against the mean and standard deviation of the others in its column."""
    n, deviation = len(columns), columns - columns.mean(axis=0)
    from_others = deviation * n / (n - 1)
    scatter = (deviation**2).sum(axis=0) - deviation * from_others
    return np.asarray(from_others / np.sqrt(np.maximum(scatter / max(n - 2, 1), 1e-6)))
