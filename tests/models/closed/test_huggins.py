from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ucarepy
from tests.studies import study
from ucarepy.models.closed.huggins import HugginsLikelihood, HugginsModel, closed_layout
from ucarepy.models.core.design.animals import animals_of
from ucarepy.models.core.design.design_matrix import predictor_of
from ucarepy.models.core.design.formula import Formula
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.design.variables import Setting
from ucarepy.models.core.objective import jacobian
from ucarepy.models.core.request import parsed


def models(histories):
    return {model.model: model for model in ucarepy.closed(histories).models}


def likelihood_of(rows, formula, heterogeneity):
    histories = ucarepy.read(pd.DataFrame(rows, columns=["ch", "freq", "group", "mass"]))
    animals = animals_of(histories, ["mass"], from_marking=False)
    setting, names = Setting("p", animals, is_closed=True), Names.of(histories, is_closed=True)
    p = predictor_of(Formula(parsed(formula), names, setting, closed_layout(4)), animals.records)
    return HugginsLikelihood(animals.records, HugginsModel(p, heterogeneity, unsampled=animals.unsampled))


@pytest.mark.parametrize("formula", ["~group", "~group*time+c+mass", "~mixture*c+Time"])
@pytest.mark.parametrize("heterogeneity", [None, "mixture", "normal"])
def test_histories_sum_to_1_and_gradients_match_finite_differences(formula, heterogeneity):
    formula = formula.replace("mixture", "mass") if heterogeneity == "normal" else formula
    every = [("".join(x), 1 + i % 3, "a", 2) for i, x in enumerate(product("01", repeat=4)) if i]
    every += [(f"{a}.{b}{c}", 2, "b", 3) for a, b, c in list(product("01", repeat=3))[1:]]
    likelihood = likelihood_of(every, formula, heterogeneity)
    point = np.random.default_rng(0).normal(size=likelihood.model.p.size + len(likelihood.model.parts))
    records = likelihood.records
    assert records.by_group(np.exp(likelihood.log_probabilities(point)[0]) / records.counts) == pytest.approx(
        [1, 1]
    )

    likelihood = likelihood_of([*every, ("0100", -3, "a", 2)], formula, heterogeneity)
    assert likelihood(point)[1] == pytest.approx(
        jacobian(lambda at: np.array([likelihood(at)[0]]), point)[0], abs=1e-6
    )


def test_a_behavioural_response_gives_the_removal_estimate():
    # First captures fall by half each time, 80, 40, 20, so 160 were there, whatever happens afterwards.
    counts = {"111": 50, "100": 20, "110": 10, "011": 30, "010": 10, "001": 20}
    assert models(study(counts))["Mb"].estimates[0].estimate == pytest.approx(160, rel=1e-4)
    assert ucarepy.closed(study(counts), p="~time*c").models[0].estimates[0].note == "confounded"


def test_two_classes_are_recovered():
    design = ucarepy.Design(closed=True, animals=5000, classes=[(0.3, 0.6), (0.7, 0.15)])
    best = ucarepy.closed(ucarepy.simulate(design)).models[0]
    assert best.model in ("Mh2", "Mth2")
    for row, truth in ((best.estimates[0], 5000), (best.estimates[-1], 0.3)):
        assert abs(row.estimate - truth) < 3.5 * row.se < 0.15 * truth


def test_an_animal_with_no_covariate_cannot_be_left_out_of_n():
    frame = pd.DataFrame({"ch": ["110", "011", "101"], "mass": [1, None, 3]})
    with pytest.raises(ucarepy.InputError, match="mass is missing for 1 animal"):
        ucarepy.closed(frame, p="~mass")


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
    assert next(row for row in result.tests if row.test == "lrt.sigma").p_value == pytest.approx(
        max(stats.chi2.sf(ratio, 1) / 2, 1e-300), rel=1e-6, abs=0
    )
    assert not any("N is unreliable" in warning for warning in result.warnings)


def test_low_capture_and_complete_capture_are_flagged():
    sparse = ucarepy.simulate(ucarepy.Design(closed=True, animals=200, occasions=5, p=0.1))
    assert "N is unreliable" in ucarepy.closed(sparse).warnings[0]
    size = models(study({"1111": 30}))["M0"].estimates[0]
    assert (size.estimate, size.note) == (30, "boundary")
