import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

import ucarepy
from tests.studies import FIXTURES, study
from ucarepy.models.core import optimise


def by_name(result):
    return {(row.parameter, row.status or row.mixture): row for row in result.models[0].estimates}


def test_binomial_survival_by_hand_with_p_on_its_boundary():
    # All who are alive are seen: 100 of 160 releases survive. Losses are not deaths.
    histories = ucarepy.read(["111", "110", "100", "110"], freq=[40, 15, 45, -5])
    result = ucarepy.fit(histories, phi="~1")
    (phi, p), model, share = result.models[0].estimates, result.models[0], 100 / 160
    assert (phi.estimate, phi.se) == pytest.approx((share, (share * (1 - share) / 160) ** 0.5), abs=1e-5)
    assert phi.lower == pytest.approx(
        expit(logit(share) - 1.96 / (160 * share * (1 - share)) ** 0.5), abs=1e-5
    )
    assert (p.note, p.se, model.npar, model.rank, model.sample_size) == ("boundary", None, 2, 1, 160)
    assert model.aicc == pytest.approx(
        -2 * (100 * np.log(share) + 60 * np.log(1 - share)) + 4 + 12 / 157, abs=1e-4
    )
    assert "boundary" in result.warnings[0]

    widened = ucarepy.fit(histories, phi="~1", c_hat=4).models[0]
    assert widened.estimates[0].se == pytest.approx(2 * phi.se)
    assert widened.qaicc == pytest.approx(model.m2logl / 4 + 4 + 12 / 157)
    per_month = ucarepy.fit(histories, phi="~1", intervals=[12, 12]).models[0].estimates[0]
    assert per_month.estimate == pytest.approx(share ** (1 / 12), abs=1e-5)


def test_the_last_phi_and_p_are_reported_as_confounded():
    result = ucarepy.fit(ucarepy.simulate(ucarepy.Design(occasions=5, phi=0.7)), phi="~time", p="~time")
    flagged = [
        (row.parameter, row.occasion, row.se)
        for row in result.models[0].estimates
        if row.note == "confounded"
    ]
    assert (flagged, result.models[0].npar) == ([("phi", 4, None), ("p", 5, None)], 7)
    assert "confounded" in result.warnings[0]


def test_non_convergence_is_reported(monkeypatch):
    monkeypatch.setattr(optimise, "_score", lambda objective, *_: (np.full(2, 3.0), np.inf, False))
    result = ucarepy.fit(FIXTURES / "histories.inp", phi="~1")
    assert not result.models[0].converged
    assert "did not converge" in result.warnings[0]


@pytest.mark.parametrize(
    ("design", "parts", "truth"),
    [
        (
            {"sigma": 1.2, "transients": 0.3},
            {"heterogeneity": "normal", "transients": True},
            {("sigma", None): 1.2, ("tau", None): 0.3},
        ),
        (
            {"classes": [(0.3, 0.8), (0.7, 0.2)]},
            {"heterogeneity": "mixture"},
            {("pi", None): 0.3, ("p", 2): 0.2},
        ),
        ({"classes": [(0.3, 0.8), (0.7, 0.2)]}, {"heterogeneity": "proportional"}, {("alpha", None): 0.25}),
        ({"trap": 1.0}, {"trap": "additive"}, {("trap", None): 1.0, ("p", "missed"): 0.5}),
        ({"trap": 1.0}, {"trap": "proportional"}, {("beta", None): 0.5 / expit(1)}),
        ({"trap": -1.0}, {"trap": "proportional"}, {("beta", None): 0.5 / expit(-1)}),
    ],
)
def test_each_part_recovers_its_truth(design, parts, truth):
    estimates = by_name(
        ucarepy.fit(ucarepy.simulate(ucarepy.Design(animals=20_000, phi=0.8, **design)), **parts)
    )
    for key, value in (truth | {("phi", None): 0.8}).items():
        row = estimates[key]
        assert abs(row.estimate - value) < 3.5 * row.se < 0.3 * value, row
        assert row.lower < row.estimate < row.upper


def test_covariates_line_up_with_their_occasions(file):
    rain = np.array([0.0, 2, -1, 1, -2, 0.5])
    design = ucarepy.Design(
        animals=30_000, occasions=6, phi=expit(1 + 0.5 * rain[:-1]), p=expit(-0.4 * rain[1:])
    )
    lines = [
        f"{t + 1};{value};{2000 + t};{'wet' if t % 2 else 'dry'}".replace(".", ",")
        for t, value in enumerate(rain)
    ]
    table = file("\n".join(["occasion;rain;year;season", *reversed(lines)]))
    histories = ucarepy.simulate(design)
    terms = ucarepy.fit(histories, phi="~rain", p="~rain", covariates=table).models[0].coefficients
    assert [row.estimate for row in terms] == pytest.approx([1, 0.5, 0, -0.4], abs=0.06)

    def m2logl(formula):
        return ucarepy.fit(histories, phi=formula, covariates=table).models[0].m2logl

    assert m2logl("~season+year") == pytest.approx(m2logl("~season+Time"), abs=1e-5)
    assert m2logl("~factor(year)") == pytest.approx(m2logl("~time+season"), abs=1e-5)
    assert m2logl("~Time+I(Time^2)") == pytest.approx(m2logl("~poly(year, 2)"), abs=1e-5)


def test_a_by_column_can_be_named_in_a_formula():
    frame = ucarepy.read(FIXTURES / "histories.inp").to_frame().rename(columns={"group": "sex"})
    by_sex, by_group = (
        ucarepy.fit(ucarepy.read(frame, by="sex"), phi=phi).models[0] for phi in ("~sex", "~group")
    )
    assert by_sex.m2logl == pytest.approx(by_group.m2logl)
    assert [row.group for row in by_sex.estimates] == ["female", "male", None]


def test_the_default_comparison():
    result = ucarepy.fit(FIXTURES / "histories.inp")
    assert result.models[0].model.endswith(("mixture", "normal"))
    assert [model.aicc for model in result.models] == sorted(model.aicc for model in result.models)
    assert sum(model.weight for model in result.models) == pytest.approx(1)
    assert "Survival without and with heterogeneity" in result.render()
    sigma = result.tests[0]
    assert (sigma.test, sigma.p_value) == (
        "lrt.sigma",
        pytest.approx(stats.chi2.sf(sigma.statistic, 1) / 2, rel=1e-6, abs=0),
    )
    counts = result.expected()
    assert counts.expected.sum() < counts.observed.sum() == 1400


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phi": "~weather"}, "weather"),
        ({"phi": "~time+("}, "cannot be used"),
        ({"phi": "~0"}, "no terms"),
        ({"phi": "~mixture", "heterogeneity": "normal"}, "cannot go with"),
        ({"intervals": [1]}, "2 intervals"),
        ({"c_hat": float("nan")}, "positive"),
        ({"trap": "happy"}, "additive or proportional"),
        ({"phi": "~x", "covariates": {"x": [1, 2]}}, "2 rows for 3 occasions"),
        ({"phi": "~x", "covariates": {"x": [None, 1, 2]}}, "missing"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(ucarepy.InputError, match=message):
        ucarepy.fit(study({"111": 5, "101": 3, "100": 4}), **options)


@pytest.mark.parametrize(
    ("analysis", "counts", "message"),
    [
        (ucarepy.closed, {"12": 5}, "--collapse-states"),
        (ucarepy.closed, {"10": 5, "01": 3}, "no animal was recaptured"),
        (ucarepy.fit, {"10": 5, "01": 3}, "no animal was recaptured"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(analysis, counts, message):
    with pytest.raises(ucarepy.InputError, match=message):
        analysis(study(counts))


def test_likelihood_ratios_are_divided_by_c_hat():
    histories = ucarepy.simulate(ucarepy.Design(animals=500, occasions=6, transients=0.3))
    without, full = (ucarepy.fit(histories, phi="~1", transients=part).models[0] for part in (False, True))
    (row,) = ucarepy.fit(histories, transients=True, c_hat=2.5).tests
    ratio = (without.m2logl - full.m2logl) / 2.5
    assert ratio > 1
    assert (row.statistic, row.p_value) == pytest.approx((ratio, stats.chi2.sf(ratio, 1) / 2))
