"""Run the tests of closure, on a closed study or within each primary period of a robust design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ucarepy.contingency.tails import normal_tail
from ucarepy.data.histories import Histories, individuals_of, labels_of, records_of
from ucarepy.data.records import Records
from ucarepy.diagnostics.closed import stanley_burnham
from ucarepy.diagnostics.closed.otis import otis_test
from ucarepy.diagnostics.rows import Row, summed

TESTS = ("otis", *stanley_burnham.TESTS)


def closure_tests(histories: Histories, occasions: Sequence[int] | None = None) -> list[Row]:
    """On some occasions, or all. Those with a dot for everyone are left out, as are animals removed early."""
    kept = np.arange(len(histories.occasions)) if occasions is None else np.array(occasions)
    individuals = individuals_of(histories)
    if individuals is not None and individuals.unsampled is not None:
        dots = individuals.unsampled[individuals.records.profile][:, kept]
        if (dots.any(axis=0) & ~dots.all(axis=0)).any():
            return [Row(test, note="some animals have dots where others were sampled") for test in TESTS]
        kept = kept[~dots.any(axis=0)]
    records = records_of(histories)
    whole = records.take(
        records.seen[:, kept].any(axis=1) & ~(records.lost & (records.last < kept.max(initial=0)))
    )
    if not len(whole):
        return [Row(test, n=0, note="no animal was caught") for test in TESTS]
    within = Records(
        whole.codes[:, kept], whole.counts, np.zeros_like(whole.lost), whole.group, whole.n_groups
    )
    return [otis_test(within), *stanley_burnham.stanley_burnham_tests(within)]


def closure_within_periods(histories: Histories) -> list[Row]:
    """A row's occasion is its primary period. The sums follow: Σz/√k for Otis's test."""
    rows = [
        replace(row, occasion=number)
        for number, period in enumerate(labels_of(histories).timing.primary_periods, 1)
        for row in closure_tests(histories, period)
    ]
    sums = []
    for test in TESTS:
        parts = [row for row in rows if row.test == test]
        if test != "otis":
            sums.append(summed(test, parts, parts[0].note or ""))
        elif zs := [row.z for row in parts if row.z is not None]:
            z, n = sum(zs) / len(zs) ** 0.5, sum(row.n or 0 for row in parts)
            sums.append(Row(test, statistic=z, z=z, n=n, p_value=normal_tail(-z), method="normal"))
        else:
            sums.append(Row(test, note=parts[0].note))
    return rows + sums
