"""Data drawn from a model agree with its likelihood, and with the m-array that it expects."""

import numpy as np
import pytest
from scipy import stats

import ucarepy
from tests.studies import request_for
from ucarepy.data.counts import m_array
from ucarepy.models.cjs.family import CJS
from ucarepy.models.closed.draws import draw_closed, expected_captures
from ucarepy.models.closed.family import Huggins
from ucarepy.models.closed.huggins import HugginsLikelihood
from ucarepy.models.core.dispersion import closed_dispersion, open_dispersion
from ucarepy.models.segments import likelihood as open_likelihood
from ucarepy.models.segments.draws import draw
from ucarepy.models.segments.expected import expected_fates

COPIES = 200


def with_mass_and_dots(**design):
    frame = ucarepy.simulate([ucarepy.Design(occasions=5, animals=400, **design)] * 2).to_frame()
    rng = np.random.default_rng(0)
    dotted = (rng.random(len(frame)) < 0.3) & (frame.ch.str[2] == "0")
    ch = frame.ch.where(~dotted, frame.ch.str[:2] + "." + frame.ch.str[3:])
    return ucarepy.read(frame.assign(ch=ch, mass=rng.integers(0, 3, len(frame))))


def copies_of(records):
    return np.repeat(np.arange(len(records)), COPIES * records.counts)


def assert_near(observed, expected):
    assert (np.abs(observed - expected) <= 4.5 * np.sqrt(expected) + 1e-6).all()


def assert_drawn_from(dispersion):
    """By Pearson's X² over the histories that are too likely to have gone unseen."""
    common = dispersion.expected > 8
    observed, expected = dispersion.records.counts[common], dispersion.expected[common]
    assert observed.sum() > 0.9 * dispersion.records.counts.sum()
    assert (
        stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), len(observed) - dispersion.cohorts)
        > 0.001
    )


@pytest.mark.parametrize(
    ("phi", "p", "parts"),
    [
        ("~time", "~1", {}),
        ("~mass+tsm", "~group+time", {"transients": True, "trap": "additive", "heterogeneity": "normal"}),
        ("~caught", "~factor(pmin(gap,3))+mass", {"trap": "additive", "heterogeneity": "mixture"}),
        ("~mixture+caught", "~cohort", {"trap": "proportional", "heterogeneity": "proportional"}),
    ],
)
def test_open(phi, p, parts, monkeypatch):
    monkeypatch.setattr(open_likelihood, "_VALUES_AT_ONCE", 1)
    study = CJS().study(with_mass_and_dots(losses=0.2), request_for(phi, p, **parts))
    model = CJS().model(study, study.request)
    point, likelihood = model.ordinary_point(), open_likelihood.OpenLikelihood(study.records, model)
    drawn = draw(likelihood, point, copies_of(study.records), np.random.default_rng(1)).merged()
    assert_near(m_array(drawn)[:, :-1], COPIES * expected_fates(likelihood, point)[:, :-1])
    assert_drawn_from(
        open_dispersion(drawn, open_likelihood.OpenLikelihood(drawn, model).log_probabilities(point)[0], 0)
    )


@pytest.mark.parametrize(
    ("p", "heterogeneity", "losses"),
    [("~time", None, 0.2), ("~mass+c", "normal", 0), ("~group+c", "mixture", 0)],
)
def test_closed(p, heterogeneity, losses):
    study = Huggins().study(
        with_mass_and_dots(closed=True, losses=losses), request_for(p=p, heterogeneity=heterogeneity)
    )
    model, records = Huggins().model(study, study.request), study.records
    point, likelihood = (
        np.linspace(-0.5, 1, model.p.size + len(model.parts)),
        HugginsLikelihood(records, model),
    )
    drawn = draw_closed(likelihood, point, copies_of(records), np.random.default_rng(1)).merged()
    observed = m_array(drawn)[:, :, :-1] + drawn.by_occasion(drawn.first)[:, :, None] * np.eye(5)
    assert_near(observed, COPIES * expected_captures(likelihood, point))
    if not losses:
        assert_drawn_from(
            closed_dispersion(drawn, HugginsLikelihood(drawn, model).log_probabilities(point)[0], 0)
        )
