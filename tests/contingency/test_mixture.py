import numpy as np
import pytest
from scipy import optimize, special, stats

from ucarepy.contingency import mixture
from ucarepy.contingency.mixture import mixture_tests

BASES = np.array([[60, 30, 10], [10, 30, 60]])


def mixture_test(table, n_bases):
    return mixture_tests([table], [n_bases])[0]


def test_an_exact_mixture_fits_exactly():
    result = mixture_test(np.vstack([[45, 60, 95], BASES]), 2)
    assert (result.statistic, result.df, result.converged) == (pytest.approx(0, abs=1e-8), 1, True)
    assert result.weights[0] == pytest.approx([0.25, 0.75], abs=1e-6)


def test_on_the_boundary_it_is_the_test_of_homogeneity_with_one_base():
    beyond = [80, 18, 2]
    result = mixture_test(np.vstack([beyond, BASES]), 2)
    assert result.statistic == pytest.approx(stats.chi2_contingency([beyond, BASES[0]]).statistic, abs=1e-6)
    assert result.weights[0] == pytest.approx([1, 0], abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_general_optimiser_finds_nothing_better(seed):
    rng = np.random.default_rng(seed)
    table = rng.poisson(rng.gamma(1, 8, (4, 4))) + np.eye(4, dtype=int)

    def g2(point):
        weights, bases = (
            special.softmax(point[:4].reshape(2, 2), 1),
            special.softmax(point[4:].reshape(2, 4), 1),
        )
        return (
            2
            * special.xlogy(
                table, table / table.sum(1, keepdims=True) / np.vstack([weights @ bases, bases])
            ).sum()
        )

    best = min(optimize.minimize(g2, rng.normal(size=12)).fun for _ in range(4))
    assert mixture_test(table, 2).g2 == pytest.approx(best, abs=1e-3)


def test_stopping_short_is_reported(monkeypatch):
    monkeypatch.setattr(mixture, "_ROUNDS", 1)
    assert not mixture_test(np.vstack([[80, 18, 2], BASES]), 2).converged
