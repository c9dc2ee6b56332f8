import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ucarepy.contingency.association import association, permuted_surplus, rank_table


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(1, 3)), min_size=2, max_size=15))
def test_gamma_equals_a_count_over_all_pairs(points):
    x, y, weights = np.array(points).T
    result = association(rank_table(x, y, weights))
    x, y = x.repeat(weights), y.repeat(weights)
    signs = np.sign(x[:, None] - x) * np.sign(y[:, None] - y)
    surplus = signs.sum() / 2
    assert (result.n, result.surplus, result.untied) == (len(x), surplus, np.abs(signs).sum() / 2)
    assert result.variance == pytest.approx(
        (signs.sum(axis=1) ** 2).sum() - 4 * surplus**2 / len(x), abs=1e-8
    )


@pytest.mark.parametrize(
    "table", [[[6, 2], [3, 7]], [[60, 45], [45, 60]]], ids=["by shuffling", "by drawing tables"]
)
def test_permuting_two_by_two_is_fishers_one_sided_test(table):
    counts = np.array(table, dtype=float)
    share = np.mean(permuted_surplus(counts, 20_000, seed=1) >= association(counts).surplus)
    exact = stats.fisher_exact(table, alternative="greater").pvalue
    assert abs(share - exact) < 4 * (exact * (1 - exact) / 20_000) ** 0.5


def test_untied_ranks_have_kendalls_variance():
    n = 40
    assert permuted_surplus(np.eye(n), 20_000, seed=1).var() == pytest.approx(
        n * (n - 1) * (2 * n + 5) / 18, rel=0.04
    )
