import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ucarepy.contingency.fisher import equivalent_chi2, fisher_log_p
from ucarepy.contingency.independence import independence, kappa_z, log_odds_ratio, signed_root
from ucarepy.contingency.tails import resampled_tail


def test_a_table_worked_by_hand():
    table = np.array([[[30, 10], [20, 40]]])
    result = independence(table)
    assert result.statistic[0] == pytest.approx(100 * (30 * 40 - 10 * 20) ** 2 / (40 * 60 * 50 * 50))
    assert result.g2[0] == pytest.approx(2 * np.log(1.5**30 * 0.5**10 * (2 / 3) ** 20 * (4 / 3) ** 40))
    assert signed_root(table[:, ::-1], result.statistic)[0] == pytest.approx(-((50 / 3) ** 0.5))
    ratio, variance = log_odds_ratio(table)
    assert ratio[0] == pytest.approx(np.log(30.5 * 40.5 / (10.5 * 20.5)))
    assert variance[0] == pytest.approx(1 / 30.5 + 1 / 10.5 + 1 / 20.5 + 1 / 40.5)


def test_fisher_takes_over_below_an_expected_count_of_exactly_2():
    result = independence(np.array([[[3, 1], [1, 3]], [[3, 0], [1, 3]], [[3, 0], [5, 0]]]))
    assert (result.fisher.tolist(), result.df.tolist()) == ([False, True, False], [1, 1, 0])
    assert stats.chi2.sf(result.statistic[1], 1) == pytest.approx(5 / 35)


@given(st.lists(st.lists(st.integers(0, 40), min_size=4, max_size=4), min_size=1, max_size=6))
def test_fisher_agrees_with_scipy(cells):
    tables = np.array(cells).reshape(-1, 2, 2) + np.eye(2, dtype=int)
    assert np.exp(fisher_log_p(tables)) == pytest.approx(
        [stats.fisher_exact(t).pvalue for t in tables], rel=1e-9
    )


def test_a_vanishing_p_gives_a_finite_statistic():
    log_p = fisher_log_p(np.array([[[100, 0], [0, 10**9]]]))
    assert log_p[0] == pytest.approx(-sum(np.log((10**9 + i) / i) for i in range(1, 101)))
    assert 2 * stats.norm.logsf(equivalent_chi2(log_p)[0] ** 0.5) == pytest.approx(2 * (log_p[0] - np.log(2)))


def test_kappa_squared_is_pearson_in_two_by_two():
    assert kappa_z(np.array([[30, 10], [20, 40]])) == pytest.approx((50 / 3) ** 0.5)
    assert kappa_z(np.array([[3, 1], [0, 0]])) is None


def test_a_resampled_p_by_hand():
    assert resampled_tail(np.array([1.0, 2, 3]), 2) == 3 / 4
    assert resampled_tail(np.array([1.0, 2, 3]), 9) == 1 / 4
