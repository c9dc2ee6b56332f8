"""Program ESTIMATE's test of Model 1 (Brownie et al. 1985), in which survival and recovery vary by year.

Of the animals marked so far and found from year j on, a share τ(j) is found in year j. So of the R(i) found
from
cohort i, the model expects R(i)·(1 - τ(i))···(1 - τ(j - 1))·τ(j) in year j. The test is Pearson's X², with
each
cohort pooled from the right until its last cell expects 2. Where the cells are small that rejects up to
14% of true models, so its p then comes from matrices drawn with the same totals by cohort and by year.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.arrays import Floats, Ints, divide
from ucarepy.data.deaths import fate_array
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.young import Stock
from ucarepy.diagnostics.rows import Row, chi2_row, summed

_TEST, _LEAST_EXPECTED, _DRAWS = "estimate.model1", 2, 999
_SPARSE = 8
"""The mean count of a cell."""


@dataclass(frozen=True)
class _Cohort:
    """One that has several cells. The last of them takes in all the later years."""

    start: int
    expected: Floats

    def pearson(self, found: Ints) -> Floats:
        """`found` goes by year, after any other axes."""
        end = self.start + len(self.expected) - 1
        cells = np.concatenate(
            [found[..., self.start : end], found[..., end:].sum(axis=-1, keepdims=True)], axis=-1
        )
        return np.asarray(divide((cells - self.expected) ** 2, self.expected).sum(axis=-1))


def estimate_test(records: Records, labels: Labels, stocks: Sequence[Stock], seed: int) -> list[Row]:
    """Of the adults in each group, and then in all."""
    found, rng = (
        fate_array(records, len(labels.intervals))[:, :, records.n_occasions + 1 :],
        np.random.default_rng(seed),
    )
    matrices = [found[list(stock.adults)].sum(axis=0) for stock in stocks]
    fits = [_fitted(matrix) for matrix in matrices]
    is_sparse = [
        df > 0 and np.concatenate([each.expected[each.expected > 0] for each in cohorts]).mean() < _SPARSE
        for cohorts, df in fits
    ]
    rows, drawn = [], np.zeros((len(stocks), _DRAWS))
    for i, (stock, matrix, (cohorts, df)) in enumerate(zip(stocks, matrices, fits, strict=True)):
        statistic = float(sum(each.pearson(matrix[each.start]) for each in cohorts))
        rows.append(
            chi2_row(
                _TEST,
                statistic,
                df,
                "too few cohorts of adults have recoveries",
                group=stock.name,
                n=int(matrix.sum()),
            )
        )
        if df > 0 and any(is_sparse):
            drawn[i] = _drawn(matrix, cohorts, rng)
    rows.append(summed(_TEST, rows, "too few cohorts of adults have recoveries"))
    return [
        replace(
            row,
            method="permutation",
            p_value=float(1 + (draws >= (row.statistic or 0) - 1e-9).sum()) / (1 + _DRAWS),
        )
        if needs_draws
        else row
        for row, draws, needs_draws in zip(
            rows, [*drawn, drawn.sum(axis=0)], [*is_sparse, any(is_sparse)], strict=True
        )
    ]


def _fitted(matrix: Ints) -> tuple[list[_Cohort], int]:
    """Also the df: the cells, less a total for each cohort and a τ for each year with a cell to itself."""
    by_cohort, by_year = matrix.sum(axis=1), matrix.sum(axis=0)
    share = divide(by_year, by_cohort.cumsum()[: len(by_year)] - by_year.cumsum() + by_year)
    cohorts, is_fitted = [], np.zeros(len(share), dtype=bool)
    for i in np.flatnonzero(by_cohort).tolist():
        from_then_on = by_cohort[i] * np.append(1, np.cumprod(1 - share[i:-1]))
        if (last := int((from_then_on >= _LEAST_EXPECTED).sum()) - 1) > 0:
            cohorts.append(
                _Cohort(i, np.append(from_then_on[:last] * share[i : i + last], from_then_on[last]))
            )
            is_fitted[i : i + last] |= share[i : i + last] > 0
    return cohorts, sum(int((each.expected > 0).sum()) - 1 for each in cohorts) - int(is_fitted.sum())


def _drawn(matrix: Ints, cohorts: Sequence[_Cohort], rng: np.random.Generator) -> Floats:
    """Cohort by cohort from the last, its animals take their years at random among those still to be had."""
    left, statistics = np.tile(matrix.sum(axis=0), (_DRAWS, 1)), np.zeros(_DRAWS)
    tested = {each.start: each for each in cohorts}
    for i in reversed(np.flatnonzero(matrix.any(axis=1)).tolist()):
        found, wanted, later = np.zeros_like(left), np.full(_DRAWS, matrix[i].sum()), left[:, i:].sum(axis=1)
        for j in range(i, matrix.shape[1]):
            later = later - left[:, j]
            found[:, j] = rng.hypergeometric(left[:, j], later, wanted)
            if not (wanted := wanted - found[:, j]).any():
                break
        left -= found
        statistics += tested[i].pearson(found) if i in tested else 0
    return statistics
