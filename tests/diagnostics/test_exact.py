from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import ucarepy
from tests.studies import from_rows, rows, study
from ucarepy.data.counts import occasion_counts
from ucarepy.data.histories import records_of
from ucarepy.diagnostics.exact import resample


@given(rows(groups="a"))
def test_draws_keep_the_sufficient_statistics(drawn):
    records = records_of(from_rows([*drawn, ("1" * len(drawn[0][0]), 1, "a")]))
    records = records.take(~records.lost | (records.captures > 1))
    draws = occasion_counts(resample(records, 5, np.random.default_rng(0)))
    for original, resampled in zip(astuple(occasion_counts(records)), astuple(draws), strict=True):
        assert (resampled == original).all()


def test_with_one_table_the_exact_p_is_fishers():
    row = ucarepy.gof(study({"111": 6, "110": 2, "011": 2, "010": 6}), only="cjs", resamples=9999).test(
        "total"
    )
    exact = stats.fisher_exact([[6, 2], [2, 6]]).pvalue
    assert abs(row.p_exact - exact) < 4 * (exact * (1 - exact) / 9999) ** 0.5


def test_calibration_restores_c_hat_on_sparse_data():
    design = ucarepy.Design(animals=80, occasions=12, phi=0.8, p=0.3)
    c_hat = ucarepy.power(design, replicates=80, only="cjs", resamples=99).c_hat
    assert c_hat["omnibus"]["mean"] < 0.8
    assert c_hat["calibrated"]["mean"] == pytest.approx(1, abs=3 * c_hat["calibrated"]["se"])


def test_it_is_suggested_repeatable_and_reports_progress():
    histories, steps = ucarepy.simulate(ucarepy.Design(animals=80, phi=0.8, p=0.3)), []
    assert "--exact" in ucarepy.gof(histories).warnings[-1]
    first = ucarepy.gof(histories, resamples=99, progress=lambda *step: steps.append(step))
    assert steps[-1] == (99, 99)
    assert (
        first.tests
        == ucarepy.gof(histories, resamples=99).tests
        != ucarepy.gof(histories, resamples=99, seed=2).tests
    )


@pytest.mark.parametrize(
    ("histories", "p"), [(("1111111", "1000001"), 1 / 200), (("1111001", "1000111"), 1)], ids=["+1", "-1"]
)
def test_the_exact_global_gamma_is_one_sided_towards_heterogeneity(histories, p):
    # No draw can be more extreme than γ = 1, or less so than γ = -1.
    row = ucarepy.gof(study(dict.fromkeys(histories, 20) | {"1010101": 1}), resamples=199).test(
        "gamma.global"
    )
    assert row.p_exact == p
