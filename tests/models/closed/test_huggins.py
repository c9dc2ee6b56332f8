from itertools import product

import numpy as np
import pytest
from scipy import stats

import ucarepy
from tests.studies import from_rows, study
from ucarepy.data.histories import records_of
from ucarepy.models.closed.huggins import HugginsLikelihood
from ucarepy.models.core.optimise import jacobian


def models(histories):
    return {model.model: model for model in ucarepy.closed(histories).models}


@pytest.mark.parametrize(("by_time", "random_effect"), list(product([False, True], repeat=2)))
def test_histories_sum_to_1_and_gradients_match_finite_differences(by_time, random_effect):
    every = [
        ("".join(x), 1 + i % 3, group) for i, x in enumerate(product("01", repeat=4)) if i for group in "ab"
    ]
    likelihood = HugginsLikelihood(records_of(from_rows(every)), by_time, random_effect)
    point = np.random.default_rng(0).normal(size=len(likelihood.starts()[0]))
    assert np.exp(likelihood.log_probabilities(point)).reshape(2, -1).sum(axis=1) == pytest.approx([1, 1])

    likelihood = HugginsLikelihood(records_of(from_rows([*every, ("0100", -3, "a")])), by_time, random_effect)
    value, gradient = likelihood(point)
    assert value == pytest.approx(-likelihood.log_probabilities(point) @ likelihood.records.counts)
    assert gradient == pytest.approx(jacobian(lambda at: np.array([likelihood(at)[0]]), point)[0], abs=1e-6)


def test_two_occasions_give_the_lincoln_petersen_estimate_and_its_variance():
    size = models(study({"11": 20, "10": 40, "01": 30}))["Mt"].estimates[0]
    variance = 60 * 50 * 40 * 30 / 20**3
    factor = np.exp(1.96 * np.log(1 + variance / 60**2) ** 0.5)
    assert (size.estimate, size.se**2, size.lower, size.upper) == pytest.approx(
        (150, variance, 90 + 60 / factor, 90 + 60 * factor), rel=1e-5
    )


def test_fletchers_c_hat_and_cochrans_q_by_hand():
    # Under M0 the three histories with one capture share 60, and the three with two share 30.
    counts = {"100": 30, "010": 20, "001": 10, "110": 10, "101": 10, "011": 10, "111": 5}
    assert models(study(counts))["M0"].c_hat == pytest.approx(
        10 / (7 - 1 - 1), rel=1e-5
    )  # p = 1/3: Σ O/E = 7
    q = next(row for row in ucarepy.closed(study({"111": 10, "100": 10})).tests if row.test == "cochran")
    assert (q.statistic, q.df) == pytest.approx((20 * 19 * 20 / 200, 19))


def test_the_random_effect_removes_the_bias():
    result = ucarepy.closed(ucarepy.simulate([ucarepy.Design(closed=True, animals=2500, p=0.3, sigma=1)] * 2))
    fits = {model.model: model for model in result.models}
    total, *groups = fits["M0RE"].estimates[:3]
    assert fits["M0"].estimates[0].upper < 4800
    assert abs(total.estimate - 5000) < 3 * total.se < 200
    assert total.estimate == pytest.approx(sum(row.estimate for row in groups))
    assert fits["M0RE"].estimates[-1].estimate == pytest.approx(1, abs=0.1)
    ratio = fits["M0"].m2logl - fits["M0RE"].m2logl
    assert result.tests[-2].p_value == pytest.approx(
        max(stats.chi2.sf(ratio, 1) / 2, 1e-300), rel=1e-6, abs=0
    )
    assert not any("N is unreliable" in warning for warning in result.warnings)


def test_low_capture_and_complete_capture_are_flagged():
    sparse = ucarepy.simulate(ucarepy.Design(closed=True, animals=200, occasions=5, p=0.1))
    assert "N is unreliable" in ucarepy.closed(sparse).warnings[0]
    size = models(study({"1111": 30}))["M0"].estimates[0]
    assert (size.estimate, size.note) == (30, "boundary")
