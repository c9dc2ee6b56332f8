"""Tests summed over tables, and what is left of the total, against tables cut by hand."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import ucarepy
from tests.studies import from_rows, study

# The tables of 3.SR: marked before and new, by seen again and never.
TABLES = {"a": [[30, 10], [15, 25]], "b": [[12, 8], [20, 22]], "c": [[9, 14], [11, 6]]}


@cache
def by_group():
    """Group d has no new animals on the second occasion, and so no table."""
    rows = [
        (history, count, group)
        for group, table in TABLES.items()
        for history, count in zip(("111", "110", "011", "010"), np.ravel(table).tolist(), strict=True)
    ]
    return ucarepy.gof(from_rows([*rows, ("111", 5, "d"), ("110", 5, "d")]), only="cjs")


def pearson(table, **options):
    return stats.chi2_contingency(table, correction=False, **options).statistic


def test_the_mean_log_odds_ratio_has_the_error_of_a_mean_of_the_tables_that_can_be_tested():
    ratios = np.log([30.5 * 25.5 / (10.5 * 15.5), 12.5 * 22.5 / (8.5 * 20.5), 9.5 * 6.5 / (14.5 * 11.5)])
    variances = (1 / (np.array(list(TABLES.values())) + 0.5)).sum(axis=(1, 2))
    for group, ratio, variance in zip(TABLES, ratios, variances, strict=True):
        row = by_group().test("3.SR", group=group)
        assert (row.log_odds_ratio, row.se) == pytest.approx((ratio, variance**0.5))
    row, error = by_group().test("3.SR"), (variances.sum() / 9) ** 0.5
    assert (row.log_odds_ratio, row.se, row.z_log_odds_ratio) == pytest.approx(
        (ratios.mean(), error, ratios.mean() / error)
    )


def test_statistics_add_up_and_signed_roots_combine_over_the_tables_that_can_be_tested():
    squares = np.array([pearson(table) for table in TABLES.values()])
    z = np.sqrt(squares) @ [1, 1, -1] / 3**0.5
    row, corrected = by_group().test("3.SR"), by_group().test("3.SR.corrected")
    assert (row.statistic, row.df, row.n, row.z) == pytest.approx((squares.sum(), 3, 80 + 62 + 40 + 10, z))
    assert row.g2 == pytest.approx(sum(pearson(table, lambda_=0) for table in TABLES.values()))
    assert (row.p_one_sided, row.p_two_sided) == pytest.approx((stats.norm.sf(z), 2 * stats.norm.sf(z)))
    assert (corrected.statistic, corrected.df) == pytest.approx((squares.sum() - z**2, 2))


def test_the_exact_p_of_a_remainder_leaves_out_the_components_that_it_is_without():
    """Few new animals are seen again, which is the only misfit.

    With four occasions there is no 2.CL, and without 3.SR and 2.CT the total is 3.SM's one table.
    """
    counts = {"1110": 20, "1101": 20, "1100": 5, "0110": 12, "0101": 8, "0100": 90, "1010": 10, "1001": 10}
    result = ucarepy.gof(study(counts), only="cjs", resamples=199)
    totals = {row.without: row for row in result.totals}
    left = totals["3.SR", "2.CT"]
    assert (left.statistic, left.df) == pytest.approx((pearson([[20, 20], [12, 8]]), 1))
    assert left.p_exact == result.test("3.SM").p_exact > 0.2
    assert totals[()].p_exact == totals[("2.CT",)].p_exact == 1 / 200
    assert totals[("3.SR",)].p_exact > 0.2


def test_the_calibrated_c_hat_of_one_table_is_over_its_hypergeometric_mean():
    """With margins of 4, X² is 8, 2 or 0 in 2, 32 and 36 of 70 draws: its mean is 8/7, its variance 2.35."""
    result = ucarepy.gof(study({"111": 4, "010": 4}), only="cjs", resamples=9999)
    assert result.totals[0].c_hat == pytest.approx(8)
    assert 8 / result.totals[0].c_hat_calibrated == pytest.approx(8 / 7, abs=4 * (2.35 / 9999) ** 0.5)
