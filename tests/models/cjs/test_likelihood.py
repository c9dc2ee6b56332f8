from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import integrate, stats
from scipy.special import expit, logit

import ucarepy
from tests.studies import from_rows, request_for, rows, study
from ucarepy.data.counts import occasion_counts
from ucarepy.data.histories import records_of
from ucarepy.models.cjs.family import CJS
from ucarepy.models.cjs.identifiability import probe
from ucarepy.models.cjs.model import CJSModel, open_layout
from ucarepy.models.cjs.time_dependent import fit_time_dependent
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.predictor import free_rates
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.objective import jacobian
from ucarepy.models.core.optimise import climb
from ucarepy.models.core.request import HETEROGENEITIES, TRAPS, parsed
from ucarepy.models.segments.likelihood import OpenLikelihood

PARTS = [
    {"transients": transients, "trap": trap, "heterogeneity": heterogeneity, "shy": shy}
    for transients, trap, heterogeneity, shy in product(
        [False, True], [None, *TRAPS], [None, *HETEROGENEITIES], [False, True]
    )
    if trap == "proportional" or not shy
]


def every_history(more=()):
    """For two groups and two masses, with a dot on occasion 3 for the heavier animals."""
    rows = [
        ("".join(x), 1 + i % 3, group, mass, *(mass * t % 3 for t in range(5)))
        for i, x in enumerate(product("01", repeat=5))
        for group in "ab"
        for mass in (2, 5)
        if i and not (mass == 5 and x[2] == "1")
    ]
    frame = pd.DataFrame(
        [*rows, *more], columns=["ch", "freq", "group", "mass", "w1", "w2", "w3", "w4", "w5"]
    )
    frame.loc[frame.mass == 5, "ch"] = frame.ch.str[:2] + "." + frame.ch.str[3:]
    return ucarepy.read(frame, intervals=[1, 0.5, 3, 1])


def likelihood_of(histories, parts):
    phi = "~group+time+new+Age+mass+caught" + "+mixture" * (parts["heterogeneity"] == "mixture")
    p = "~group*Time+pmin(tsm,2)+Cohort+w"
    own = CJS().study(histories, request_for(phi, p, initial_ages=(0, 2)))
    predictor = partial(own.predictor, layout=open_layout(own.records.n_occasions))
    model = CJSModel(
        predictor("phi", own.request.phi),
        predictor("p", own.request.p),
        intervals=np.array([1, 0.5, 3, 1]),
        tau=predictor("tau", parsed("~group+cohort+mass")),
        sigma=predictor("sigma", parsed("~group" if parts["transients"] else "~group+mass")),
        unsampled=own.animals.unsampled,
        **parts,
    )
    return OpenLikelihood(own.records, model), np.random.default_rng(0).normal(0, 0.5, model.size)


@pytest.mark.parametrize("parts", PARTS, ids=lambda parts: "-".join(map(str, parts.values())))
def test_histories_sum_to_1_and_gradients_match_finite_differences(parts):
    likelihood, point = likelihood_of(every_history(), parts)
    records = likelihood.records
    chances = pd.Series(np.exp(likelihood.log_probabilities(point)[0]))
    by_cohort = chances.groupby([records.group, records.first, records.profile]).sum()
    assert by_cohort.to_numpy() == pytest.approx(np.ones(2 * (4 + 3)), abs=1e-12)

    losses = [("10100", -2, "a", 2, 0, 1, 1, 0, 2), ("01010", -1, "b", 5, 1, 1, 0, 2, 2)]
    likelihood, point = likelihood_of(every_history(losses), parts)
    assert likelihood(point)[1] == pytest.approx(
        jacobian(lambda at: np.array([likelihood(at)[0]]), point)[0], abs=1e-6
    )


def test_blocks_of_animals_add_up_to_the_whole(monkeypatch):
    parts = {"transients": True, "heterogeneity": "normal"}
    frame = every_history().to_frame(covariates=True)
    histories = ucarepy.read(pd.concat([frame.assign(mass=frame.mass + shift) for shift in (0, 0.1, 0.2)]))
    whole, point = likelihood_of(histories, parts)
    monkeypatch.setattr("ucarepy.models.segments.likelihood._VALUES_AT_ONCE", 1)
    blocks, counts = likelihood_of(histories, parts)[0], whole.records.counts
    assert len(blocks.blocks) == 3
    assert np.append(*blocks(point)) == pytest.approx(np.append(*whole(point)))
    assert blocks.log_probabilities(point)[1](counts) == pytest.approx(-whole(point)[1])


def probabilities(parameters, **parts):
    """Of 100 and 101."""
    likelihood = OpenLikelihood(
        records_of(study({"101": 1, "100": 1})),
        CJSModel(free_rates(), free_rates(), intervals=np.ones(2), **parts),
    )
    return np.exp(likelihood.log_probabilities(np.array(parameters))[0])


@pytest.mark.parametrize("tau", [None, 0.2])
def test_table_1_of_crespin_et_al(tau):
    phi, p, pi, alpha, beta = 0.8, 0.6, 0.3, 0.4, 0.7

    def one_class(first, second):
        return np.array([1 - phi + phi * (1 - first) * (1 - phi * second), phi * (1 - first) * phi * second])

    def ours(values, **parts):
        return probabilities(logit([phi, p, *([tau] if tau else []), *values]), transients=bool(tau), **parts)

    def theirs(resident):
        return (1 - (tau or 0)) * resident + [tau or 0, 0]

    classes = pi * one_class(p, p) + (1 - pi) * one_class(alpha * p, alpha * p)
    assert ours([pi, alpha], heterogeneity="proportional") == pytest.approx(theirs(classes))
    assert ours([beta], trap="proportional") == pytest.approx(theirs(one_class(p, beta * p)))


def test_the_random_effect_agrees_with_adaptive_quadrature():
    def given_effect(z):
        return 0.8**2 * expit(0.3 + 1.7 * z) * expit(-0.3 - 1.7 * z) * stats.norm.pdf(z)

    ours = probabilities([logit(0.8), 0.3, 1.7], heterogeneity="normal")[1]
    assert ours == pytest.approx(integrate.quad(given_effect, -10, 10)[0], rel=1e-9)


@given(rows(occasions=(2, 7)))
def test_the_exact_time_dependent_fit_is_the_constrained_maximum(drawn):
    records = released_cohorts(records_of(from_rows([*drawn, ("1" * len(drawn[0][0]), 1, "a")])))
    exact = fit_time_dependent(occasion_counts(records))
    rates = free_rates(records.n_groups, records.n_occasions - 1)
    model = CJSModel(rates, rates, intervals=np.ones(records.n_occasions - 1))
    by_optimiser = climb(OpenLikelihood(records, model), model.starts(records)).value
    assert -exact.log_probabilities(records) @ records.counts == pytest.approx(by_optimiser, abs=1e-3)
    # With a handful of animals, the two counts can disagree on whether an empty occasion's p of 0 is shown.
    with_gaps = sum(not group.seen.any(axis=0).all() for group in records.batches())
    assert abs(exact.npar - Identifiability.at(*probe(OpenLikelihood(records, model))).npar) <= with_gaps


def test_c_hat_by_hand_for_two_cohorts():
    # φ(t)p(t) fixes every margin of the 3.SR table, so Pearson's X² over the histories is that table's.
    result = ucarepy.gof(study({"111": 30, "110": 10, "101": 10, "100": 50, "011": 20, "010": 40}))
    ratios = 30 / 20 + 10 / 20 + 1 + 1 + 20 / 30 + 40 / 30
    assert result.c_hat.pearson == pytest.approx(50 / 3)
    assert result.c_hat.fletcher == pytest.approx(50 / 3 / (1 + (ratios - 6) / 4))
    assert result.c_hat.deviance == pytest.approx(result.test("3.SR").g2)


def test_fletchers_c_hat_stays_near_1_with_losses():
    design = ucarepy.Design(animals=1000, occasions=6, phi=0.8, losses=0.25)
    fletcher = ucarepy.power(design, replicates=100, only="chat").c_hat["fletcher"]
    assert fletcher["mean"] == pytest.approx(1, abs=3 * fletcher["se"])
