"""Cochran's Q for a closed population.

With n animals caught, r the captures of one of them and c the number caught on one occasion:

    Q = n(n - 1)·Σ(r - r̄)² / Σc(n - c), on n - 1 df

Null hypothesis: on each occasion, all animals are equally likely to be caught. The animals never caught are
missing, which makes the test conservative.

Source: Leslie's test, as Jeyam et al. (2018) apply it, with the whole study as one block.
"""

from collections.abc import Sequence

from ucarepy.arrays import divide
from ucarepy.data.records import Records
from ucarepy.diagnostics.catchability.leslie import cochran_q
from ucarepy.diagnostics.rows import Row, chi2_row, summed

_WHY_NOT = "every animal has the same history"


def cochran_test(records: Records, groups: Sequence[str]) -> list[Row]:
    n, caught = records.by_group(), records.caught()
    mean = divide(records.by_group(records.captures), n)
    scatter = records.by_group((records.captures - mean[records.group]) ** 2)
    occasion_scatter = (caught * (n[:, None] - caught)).sum(axis=1)
    q = cochran_q(n, scatter, occasion_scatter)
    rows = []
    for g, group in enumerate(groups):
        df = int(n[g]) - 1 if occasion_scatter[g] > 0 else 0
        rows.append(chi2_row("cochran", float(q[g]), df, _WHY_NOT, group=group, n=int(n[g])))
    return [*rows, summed("cochran", rows, _WHY_NOT)]
