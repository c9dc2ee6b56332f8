"""TEST 1, 2 and 3 of Program RELEASE, with its FPOOL option, as MARK and RMark run it.

    3.SR   t = 2 to K - 1   as U-CARE's
    3.Sm   t = 2 to K - 2   marked before or new, by next seen at t + 1 or later
    2.C    t = 2 to K - 2   missed or caught at t, by the occasion next seen, pooled
    1.R    t = 1 to K - 1   the groups' releases at t, by seen again or never
    1.T    t = 2 to K - 1   the groups' animals marked before t and seen from t on, by caught at t or missed

A 2×2 table gives the χ² whose tail equals its exact p, and a larger one Pearson's X².

Null hypothesis: for TEST 2 and TEST 3, that φ(t)p(t) fits each group; for TEST 1, that the groups are alike.

Source: Burnham et al. (1987). The rules for pooling and for the exact p were inferred from the program's
output.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, logsumexp

from ucarepy.arrays import Array, Floats
from ucarepy.contingency.fisher import equivalent_chi2
from ucarepy.contingency.independence import expected_counts
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records
from ucarepy.diagnostics.cjs import test3_sm, test3_sr
from ucarepy.diagnostics.cjs.component import Fates
from ucarepy.diagnostics.rows import Row, chi2_row, group_sums, summed, too_few, with_sums

_FEWEST_OCCASIONS = {"release.3.SR": 3, "release.3.Sm": 4, "release.2.C": 4}
_THIN = "too few animals to fill any table"


def release_tests(records: Records, groups: Sequence[str]) -> list[Row]:
    size, tables = records.n_occasions, list[Row]()
    for group, own in zip(groups, records.batches(), strict=True):
        fates = Fates.of(own)
        for t in range(1, size - 1):
            cut = {"release.3.SR": test3_sr.table(fates, t)[0]}
            if t < size - 2:
                when = test3_sm.table(fates, t)[0]
                cut["release.3.Sm"] = np.column_stack([when[:, 0], when[:, 1:].sum(axis=1)])
                cut["release.2.C"] = _pooled(
                    np.stack([fates.missed[0, t], fates.caught[0, t]])[:, t + 1 : -1]
                )
            tables += [_row(test, table, group=group, occasion=t + 1) for test, table in cut.items()]
    rows = []
    for test, fewest in _FEWEST_OCCASIONS.items():
        rows += with_sums(
            test, [row for row in tables if row.test == test], groups, too_few(size, fewest, _THIN)
        )
    totals = [
        summed("release.total", list(parts.values()), _THIN, group=g) for g, parts in group_sums(rows).items()
    ]
    return rows + totals + _test_1(records)


def _test_1(records: Records) -> list[Row]:
    if records.n_groups == 1:
        return [chi2_row("release.1", 0, 0, "it compares groups, and there is one")]
    counts, size = occasion_counts(records), records.n_occasions
    returns = np.stack([counts.seen_again, counts.released - counts.seen_again], axis=2)
    captures = np.stack([counts.recaptured, counts.missed], axis=2)
    rows = [_row("release.1.R", returns[:, t], occasion=t + 1) for t in range(size - 1)]
    later = [_row("release.1.T", captures[:, t], occasion=t + 1) for t in range(1, size - 1)]
    sums = [summed("release.1.R", rows, _THIN), summed("release.1.T", later, too_few(size, 3, _THIN))]
    return [*rows, *later, *sums, summed("release.1", sums, _THIN)]


def _pooled(table: Array) -> Array:
    """While any expected count is below 2, merge the smallest column with its smaller neighbour."""
    while table.shape[1] > 2 and expected_counts(table).min() < 2:
        totals = np.append(table.sum(axis=0), np.inf)  # So that an end has one neighbour.
        smallest = int(totals.argmin())
        neighbour = smallest - 1 if totals[smallest - 1] < totals[smallest + 1] else smallest + 1
        table = table.copy()
        table[:, neighbour] += table[:, smallest]
        table = np.delete(table, smallest, axis=1)
    return table


def _row(test: str, table: Array, **place: Any) -> Row:
    filled = table[np.ix_(table.any(axis=1), table.any(axis=0))].astype(np.float64)
    n, why_not = int(table.sum()), "a row or a column is empty"
    if min(filled.shape) < 2:
        return chi2_row(test, 0, 0, why_not, n=n, **place)
    if filled.shape == (2, 2):
        return chi2_row(test, _exact_chi2(filled), 1, why_not, n=n, method="fisher", **place)
    expected, df = expected_counts(filled), (len(filled) - 1) * (len(filled.T) - 1)
    return chi2_row(test, float(((filled - expected) ** 2 / expected).sum()), df, why_not, n=n, **place)


def _exact_chi2(table: Floats) -> float:
    """Its p sums the tables whose first cell is as far from its expectation, which is not Fisher's rule."""
    (a, b), (c, d) = table
    shift = np.arange(-min(a, d), min(b, c) + 1)
    log_weights = -(
        gammaln(a + shift + 1) + gammaln(b - shift + 1) + gammaln(c - shift + 1) + gammaln(d + shift + 1)
    )
    excess = a - expected_counts(table)[0, 0]
    as_far = np.abs(excess + shift) >= abs(excess) - 1e-7
    return float(equivalent_chi2(np.minimum(logsumexp(log_weights[as_far]) - logsumexp(log_weights), 0.0)))
