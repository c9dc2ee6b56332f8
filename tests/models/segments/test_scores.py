"""The derivatives of the likelihood by segments, against differences of the histories' probabilities."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import ucarepy
from tests.studies import request_for
from ucarepy import Design
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.objective import Prior, jacobian
from ucarepy.models.core.optimise import climb
from ucarepy.models.core.warm_start import warm_start
from ucarepy.models.multistate.family import Multistate
from ucarepy.models.recovery.family import Recovery
from ucarepy.models.segments import likelihood as segments
from ucarepy.models.segments import one_state

LIVE = Design(occasions=6, animals=150, losses=0.1)
STATES = replace(LIVE, moves=((0.6, 0.2, 0.2), (0.3, 0.5, 0.2), (0.1, 0.3, 0.6)))
DEAD = Design(occasions=6, animals=400, p=0.0, recovery=0.4)
CASES = {
    "one state": (CJS, LIVE, {"phi": "~new+Time", "p": "~factor(pmin(gap,3))+group", "transients": True}),
    "normal": (
        CJS,
        LIVE,
        {"p": "~time", "heterogeneity": "normal", "sigma": "~group", "tau": "~group", "transients": True},
    ),
    "two classes": (CJS, LIVE, {"phi": "~mixture", "heterogeneity": "mixture", "trap": "proportional"}),
    "states": (Multistate, STATES, {"phi": "~stratum+new", "p": "~stratum+gap", "transients": True}),
    "memory": (Multistate, STATES, {"p": "~fromstratum", "memory": True, "trap": "additive"}),
    "memory and normal": (
        Multistate,
        STATES,
        {"memory": True, "heterogeneity": "normal", "transients": True},
    ),
    "seber": (Recovery, DEAD, {"phi": "~time", "r": "~new"}),
    "brownie": (Recovery, DEAD, {"phi": "~Time", "f": "~time"}),
    "burnham": (Recovery, replace(DEAD, p=0.4, fidelity=0.7), {"p": "~I(gap<=2)", "fidelity": "~new"}),
}


def likelihood_of(family, design, options):
    request = request_for(**options)
    study = family().study(ucarepy.simulate([design] * 2), request)
    return family().likelihood(study.records, family().model(study, request).coarse(6))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_gradient_and_the_information(case, monkeypatch):
    monkeypatch.setattr(segments, "_NEGLIGIBLE", 0.0)
    likelihood = likelihood_of(*case)
    point, records = likelihood.model.ordinary_point(), likelihood.records
    scores = jacobian(lambda at: likelihood.log_probabilities(at)[0], point)
    assert likelihood(point)[1] == pytest.approx(-records.counts @ scores, abs=1e-5)
    squared = pytest.approx(scores.T * records.counts @ scores, abs=1e-5)
    assert likelihood.comparable_information(point) == squared
    if likelihood.model.n_classes > 1:
        assert likelihood.information(point) == squared
    else:
        # The cells' scores are the pieces of the histories', so they add up to the same.
        block = likelihood.blocks[0]
        by_cell = segments.Evaluation(block, point).scores(np.inf, 0.0, by_history=False)
        by_cell /= np.sqrt(block.cell_counts)[:, None]
        assert block.cells_of[0] @ by_cell == pytest.approx(scores, abs=1e-6)


def test_a_spread_of_the_histories_gives_nearly_the_information_of_all(monkeypatch):
    likelihood = likelihood_of(CJS, Design(occasions=14, animals=8000, phi=0.85), {"heterogeneity": "normal"})
    point = likelihood.model.first_guess()
    thinned = likelihood.information(point)
    assert len(likelihood.records) > 3 * segments._FEWEST_SCORES
    monkeypatch.setattr(segments, "_FEWEST_SCORES", np.inf)
    assert np.linalg.slogdet(thinned)[1] == pytest.approx(
        np.linalg.slogdet(likelihood.information(point))[1], abs=0.2
    )


def test_the_banded_solver_and_the_loop_over_intervals_agree(monkeypatch):
    likelihood = likelihood_of(*CASES["one state"])
    banded = likelihood(point := likelihood.model.ordinary_point())
    monkeypatch.setattr(one_state, "_LARGEST_BAND", 0)
    assert np.append(*likelihood(point)) == pytest.approx(np.append(*banded))


def test_a_gap_of_900_occasions_does_not_underflow():
    histories, request = ucarepy.read(["1" + "0" * 899 + "2", "12" + "0" * 899]), request_for(psi="~1")
    study = Multistate().study(histories, request)
    likelihood = Multistate().likelihood(study.records, Multistate().model(study, request))
    # With every chance a half, the state plays no part until the capture.
    assert likelihood.log_probabilities(np.zeros(3))[0].min() == pytest.approx(
        900 * np.log(0.25) + np.log(0.5)
    )


def test_brownies_draws_follow_f_even_where_it_exceeds_mortality():
    likelihood = likelihood_of(Recovery, DEAD, {"phi": "~1", "f": "~1"})
    records, point = likelihood.records, np.log([0.95 / 0.05, 0.1 / 0.9])
    animals = np.full(100_000, np.argmin(records.first))
    dead = Recovery().checks.draw(likelihood, point, animals, np.random.default_rng(0)).dead
    assert np.bincount(dead + 1)[1:] / len(dead) == pytest.approx(0.1 * 0.95 ** np.arange(6), abs=0.004)


def test_laplaces_evidence_is_near_the_integral():
    """Of 400 animals 240 survive and are all caught; p is held at 1."""
    histories, request = ucarepy.read(["11", "10"], freq=[240, 160]), request_for("~1")
    study = CJS().study(histories, request)
    likelihood = CJS().likelihood(study.records, CJS().model(study, request))
    mode = climb(
        likelihood, [np.array([0.0, 25.0])], Prior.independent(np.array([1.5, 0.01]), np.array([0, 25]))
    )
    integral = quad(lambda x: np.exp(270 + 240 * x - 400 * np.logaddexp(0, x)) * norm.pdf(x, 0, 1.5), -1, 2)[
        0
    ]
    assert mode.evidence().log() == pytest.approx(np.log(integral) - 270, abs=0.01)


def test_a_warm_start_has_the_rates_of_a_model_within_it():
    simple, rich = (
        likelihood_of(CJS, LIVE, options)
        for options in (
            {"phi": "~Time", "p": "~group"},
            {"phi": "~time+new", "p": "~gap+group", "trap": "additive"},
        )
    )
    point = simple.model.ordinary_point()
    assert rich(warm_start(rich.model, rich.records, simple.model, point))[0] == pytest.approx(
        simple(point)[0]
    )
