"""Program ESTIMATE's test of Model 1 (Brownie et al. 1985), in which survival and recovery vary by year.

Of the animals marked so far and found from year j on, a share τ(j) is found in year j. So of the R(i) found
from
cohort i, the model expects R(i)·(1 - τ(i))···(1 - τ(j - 1))·τ(j) in year j. The test is Pearson's X², with
each
cohort pooled from the right until its last cell expects 2.
"""

from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import Ints, divide
from ucarepy.data.deaths import fate_array
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.young import Stock
from ucarepy.diagnostics.rows import Row, chi2_row, with_sums

_TEST, _LEAST_EXPECTED = "estimate.model1", 2
_TOO_FEW = "too few adults were recovered"


def estimate_test(records: Records, labels: Labels, stocks: Sequence[Stock]) -> list[Row]:
    """Of the adults."""
    found = fate_array(records, len(labels.intervals))[:, :, records.n_occasions + 1 :]
    rows = [_of_matrix(found[list(stock.adults)].sum(axis=0), stock.name) for stock in stocks]
    return with_sums(_TEST, rows, [], _TOO_FEW)


def _of_matrix(matrix: Ints, group: str) -> Row:
    by_cohort, by_year = matrix.sum(axis=1), matrix.sum(axis=0)
    share = divide(by_year, by_cohort.cumsum()[: len(by_year)] - by_year.cumsum() + by_year)
    statistic, cells, is_fitted = 0.0, 0, np.zeros(len(share), dtype=bool)
    for i in np.flatnonzero(by_cohort).tolist():
        from_then_on = by_cohort[i] * np.append(1, np.cumprod(1 - share[i:-1]))
        last = max(int((from_then_on >= _LEAST_EXPECTED).sum()) - 1, 0)
        expected = np.append(from_then_on[:last] * share[i : i + last], from_then_on[last])
        observed = np.append(matrix[i, i : i + last], matrix[i, i + last :].sum())
        statistic += float(divide((observed - expected) ** 2, expected).sum())
        cells += int((expected > 0).sum()) - 1
        is_fitted[i : i + last] |= share[i : i + last] > 0
    return chi2_row(
        _TEST, statistic, int(cells - is_fitted.sum()), _TOO_FEW, group=group, n=int(matrix.sum())
    )
