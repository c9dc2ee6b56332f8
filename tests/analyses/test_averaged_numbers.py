"""Averages over models and their errors, from the estimates of the single models."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import expit, logit

import ucarepy
from ucarepy.analyses.abundance.series import Series, average, posterior_figures
from ucarepy.analyses.overdispersion import ExcessCHat, median_c_hat

DESIGN = ucarepy.Design(animals=500, occasions=5, phi=0.7, p=0.6)


@cache
def compared(length):
    return ucarepy.fit(ucarepy.simulate(DESIGN), intervals=[length] * 4)


def test_survival_over_two_units_is_averaged_and_then_rooted_with_its_error_and_limits():
    """By the delta method, √φ has the error of φ over 2√φ."""
    whole, halves = ([row for row in compared(n).averaged if row.parameter == "phi"] for n in (1, 2))
    pairs = [(one, two) for one, two in zip(whole, halves, strict=True) if one.se]
    assert pairs
    for one, two in pairs:
        root = one.estimate**0.5
        assert (two.estimate, two.se, two.lower, two.upper) == pytest.approx(
            (root, one.se / (2 * root), one.lower**0.5, one.upper**0.5), abs=1e-3
        )


def test_an_averaged_rate_has_a_95_percent_interval_on_the_logit_scale():
    rows = [row for row in compared(1).averaged if row.se]
    assert {row.parameter for row in rows} == {"phi", "p"}
    for row in rows:
        margin = 1.96 * row.se / (row.estimate * (1 - row.estimate))
        assert [row.lower, row.upper] == pytest.approx(
            expit(logit(row.estimate) + np.array([-margin, margin]))
        )


def series(sizes, errors, least=1.0, is_bound=False):
    return Series(np.log([sizes]), np.square([errors]), np.full((1, len(sizes)), least), is_bound)


def test_limits_of_n_are_lognormal_widen_with_the_root_of_c_hat_and_keep_above_those_caught():
    _, lower, upper = series([200, 100], [0.1, 0.2], least=90).figures(4)
    assert lower[0] == pytest.approx([200 / np.exp(1.96 * 0.2), 90])
    assert upper[0] == pytest.approx([200 * np.exp(1.96 * 0.2), 100 * np.exp(1.96 * 0.4)])


def test_the_n_to_quote_has_the_quantiles_of_the_mixed_models():
    """These do not overlap. The median is the first's 0.5/0.8 point, z = 0.3186; its lower limit has
    z = -1.8627 for 0.025/0.8; and the upper one is the second's 1 - 0.025/0.2 point, z = 1.1503."""
    models = [series([100, np.nan, 50], [0.05, np.nan, 0.1]), series([900, 70, np.nan], [0.1, 0.1, np.nan])]
    mixed, missing, alone = posterior_figures(models, np.array([0.8, 0.2]), 4)[:, 0].T
    assert mixed == pytest.approx([100, 100, 900] * np.exp([0.03186, -0.18627, 0.23006]), rel=1e-4)
    assert np.isnan(missing).all()
    assert alone == pytest.approx(50 * np.exp([0, -0.392, 0.392]), rel=1e-4)


def test_one_closed_model_keeps_its_own_limits_in_the_mixture():
    model = replace(series([120], [0.1], least=90), is_closed=True)
    assert posterior_figures([model], np.ones(1), 2) == pytest.approx(model.figures(2))


def test_n_is_averaged_on_the_log_scale_over_the_models_that_have_it():
    """The logs are 0.1 and 0.3 from their mean, and each error is √(variance + that²) (Buckland's)."""
    first = series(np.exp([5.0, 4.0, np.nan]), [0.2, 0.1, np.nan])
    second = series(np.exp([5.4, np.nan, 3.0]), [0.4, np.nan, 0.1])
    found = average([first, second], np.array([3.0, 1.0]))
    assert found.log_size[0] == pytest.approx([5.1, 4, np.nan], nan_ok=True)
    assert found.variance[0, :2] == pytest.approx([(0.75 * 0.05**0.5 + 0.25 * 0.5) ** 2, 0.01])


def test_a_shift_in_n_is_that_of_the_sum_over_the_occasions_in_common():
    other = np.log([150, 330, 999, np.nan])
    assert series([100, 300, np.nan, 50], [0.1] * 4).growth_to(other) == pytest.approx(480 / 400 - 1)


def test_a_c_hat_is_tested_as_a_chi_squared_over_its_df():
    """On 10 df, the tables give 18.307 as the upper 5% point."""
    assert ExcessCHat(1.8307, 10).p_value() == pytest.approx(0.05, abs=1e-5)
    assert ExcessCHat(3 * 1.8307, 10).p_value(against=3) == pytest.approx(0.05, abs=1e-5)


def test_median_c_hat_is_where_half_the_draws_look_worse():
    c = np.repeat([1.0, 2, 3, 4], 10)
    worse = np.concatenate([np.arange(10) < n for n in (1, 3, 7, 9)])  # Symmetric about 2.5.
    assert median_c_hat(c, np.where(worse, 110.0, 90.0), 100) == pytest.approx(2.5)


def test_median_c_hat_beyond_the_draws_extends_their_power_law():
    c = np.linspace(1, 2, 20)
    assert median_c_hat(c, 10 * c**2, 90) == pytest.approx(3)
