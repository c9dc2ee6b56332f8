"""The simulation errors of a power study.

A replicate does not depend on how many follow it, so studies of 1, 2, 3, ... give away each one's value.
"""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import ucarepy

DESIGN = ucarepy.Design(animals=300, occasions=5, phi=0.8, p=0.6)


@cache
def growing(only, most):
    return [ucarepy.power(DESIGN, replicates=n, only=only) for n in range(1, most + 1)]


def values_behind(means):
    return np.diff(np.multiply(means, range(1, len(means) + 1)), prepend=0)


@pytest.mark.parametrize("name", ["omnibus", "fletcher"])
def test_a_mean_c_hat_has_the_standard_error_of_a_mean(name):
    found = [study.c_hat[name] for study in growing("cjs,chat", 4)]
    values = values_behind([each["mean"] for each in found])
    assert np.ptp(values) > 0
    assert [each["se"] for each in found] == [
        None,
        *(pytest.approx(stats.sem(values[:n])) for n in (2, 3, 4)),
    ]


def test_the_bias_of_survival_has_the_standard_error_of_a_mean():
    for rows in zip(*(study.survival for study in growing("verdict", 3)), strict=True):
        assert [row.applicable for row in rows] == [1, 2, 3]
        assert rows[-1].bias_se == pytest.approx(stats.sem(values_behind([row.bias for row in rows])))


def test_a_rate_of_rejection_has_the_binomial_error():
    rows = ucarepy.power(DESIGN, replicates=12, only="cjs", alpha=0.4).rejections
    mixed = [row for row in rows if row.rate and row.rate < 1]
    assert mixed
    for row in mixed:
        assert row.se == pytest.approx(stats.binom.std(row.applicable, row.rate) / row.applicable)
