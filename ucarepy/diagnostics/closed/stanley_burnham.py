"""The closure test of Stanley and Burnham (1999): does model Mt fit as well as the open Jolly-Seber model?

At occasion i, n animals are caught, u of them new and m marked, and r are caught again later. z are missed
but caught before and after, M were marked before i, and U are first caught after it. For i = 2 to K - 1:

    additions   Pearson's X² of  m  z        losses   Pearson's X² of  z  M - m - z
                                 u  U                                  r  n - r

A table that expects under 2 is left out. The whole test adds to the additions a test of Mt against the model
with no recruitment. With p = n/N from Mt, and B(x, t, q) = (x - tq)²/(tq(1 - q)), that is, on K - 2 df:

    Σ B(r, n, 1 - Π(1 - p) after i) + B(n, n + z + U, p/(1 - Π(1 - p) from i on)), for i = 1 to K - 1

Null hypothesis: the population is closed, and capture varies with time alone. Heterogeneity and a behavioural
response trip it too.

Source: Stanley and Burnham (1999), as the R package secr computes it.
"""

import numpy as np
from scipy.special import digamma

from ucarepy.arrays import Floats, divide
from ucarepy.contingency.independence import expected_counts
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records
from ucarepy.diagnostics.rows import Row, chi2_row, too_few

TEST = "stanley.burnham"
TESTS = (TEST, f"{TEST}.additions", f"{TEST}.losses")


def stanley_burnham_tests(records: Records) -> list[Row]:
    """The groups are pooled."""
    counts, size = occasion_counts(records), records.n_occasions
    u, m, r, z = (
        each.sum(axis=0) for each in (counts.new, counts.recaptured, counts.seen_again, counts.missed)
    )
    n, marked, later = u + m, np.cumsum(u) - u, u.sum() - np.cumsum(u)
    additions = _pearson(np.array([[m, z], [u, later]]))
    losses = _pearson(np.array([[z, marked - m - z], [r, n - r]]))
    whole = (0.0, 0)
    if m.any() and np.count_nonzero(n) > 2:
        p = n / _abundance(n, u.sum())
        from_here = 1 - np.cumprod((1 - p)[::-1])[::-1]
        returns = _binomial(r[:-1], n[:-1], from_here[1:])
        captures = _binomial(n, n + z + later, divide(p, from_here))[:-1]
        whole = additions[0] + float((returns + captures).sum()), additions[1] + int(np.count_nonzero(n)) - 2
    why_not = too_few(size, 3, "too few recaptures to fill any table")
    return [
        chi2_row(test, statistic, df, why_not, n=int(u.sum()))
        for test, (statistic, df) in zip(TESTS, (whole, additions, losses), strict=True)
    ]


def _pearson(cells: Floats) -> tuple[float, int]:
    """The sum of X², and its df. The axes are row, column and occasion."""
    tables = cells.transpose(2, 0, 1)[1:-1]
    expected = expected_counts(tables)
    kept = (expected >= 2).all(axis=(1, 2))
    return float(((tables[kept] - expected[kept]) ** 2 / expected[kept]).sum()), int(kept.sum())


def _binomial(successes: Floats, trials: Floats, chance: Floats) -> Floats:
    return divide((successes - trials * chance) ** 2, trials * chance * (1 - chance))


def _abundance(caught: Floats, distinct: float) -> float:
    """N under the full likelihood of Mt, by bisection on its slope. It is at least the number caught."""
    low, high = distinct, distinct * caught.sum() + 1
    for _ in range(80):
        size = (low + high) / 2
        with np.errstate(divide="ignore"):
            slope = digamma(size + 1) - digamma(size - distinct + 1) + np.log1p(-caught / size).sum()
        low, high = (size, high) if slope > 0 else (low, size)
    return float(low)
