"""Ridges and boundaries, against profile likelihoods and hand arithmetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import expit

import ucarepy
from tests.analyses.test_mean_survival import as_expected, rates
from tests.studies import from_rows, request_for, study
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.estimates import ranked
from ucarepy.models.core.fitting import Fitter


def profile_limits(histories, request, held):
    """Of one parameter: where -2logL has risen by 3.84."""
    fit = Fitter(CJS(), histories, request).fit(request)
    likelihood, start = CJS().likelihood(fit.records, fit.model), np.delete(fit.point, held).clip(-3, 3)

    def rise(value):
        def objective(others):
            minus_log, gradient = likelihood(np.insert(others, held, value))
            return minus_log, np.delete(gradient, held)

        return 2 * minimize(objective, start, jac=True).fun - fit.summary.m2logl - 3.84

    return [expit(brentq(rise, fit.point[held], fit.point[held] + side, xtol=1e-3)) for side in (-2, 2)]


def test_a_rate_that_hardly_moves_along_a_ridge_has_its_profile_interval():
    histories = ucarepy.simulate(ucarepy.Design(occasions=5, animals=2000, phi=0.75, p=0.55, trap=0.8))
    model = {"phi": "~time", "p": "~time", "trap": "additive"}
    result = ucarepy.fit(histories, **model)
    first, *_, last = rates(result.models[0].estimates)
    assert result.models[0].npar == 8  # Of 9, so there is a ridge.
    assert [first.lower, first.upper] == pytest.approx(
        profile_limits(histories, request_for(**model), 0), abs=0.01
    )
    assert (last.note, last.lower) == ("confounded", None)
    assert result.survival[0].lower < 0.75 < result.survival[0].upper


def test_an_interval_allows_for_another_rate_being_at_its_boundary():
    """No bird is known to have been missed, so p is 1 and the Hessian has only φ's binomial error."""
    histories = study({"111": 4, "110": 8, "100": 28, "011": 12, "010": 28})
    phi, p = ucarepy.fit(histories, phi="~1", p="~1").models[0].estimates
    by_hessian = np.sqrt(28 / 92 * 64 / 92 / 92)
    assert (p.note, phi.estimate) == ("boundary", pytest.approx(28 / 92, abs=1e-5))
    assert phi.upper > phi.estimate + 1.5 * 1.96 * by_hessian
    assert phi.upper == pytest.approx(profile_limits(histories, request_for("~1", "~1"), 0)[1], abs=0.04)


def test_a_rate_that_rests_on_a_boundary_has_no_interval():
    """Only a first interval that is additive tells the last φ from the last p, and it puts that p at 1."""
    rows = as_expected([600] * 4, [0.8, 0.75, 0.8, 0.7], stay=0.55)
    fewer_return = {"00011": -60, "00010": 60}
    rows = [(ch, n + fewer_return.get(ch, 0), group) for ch, n, group in rows]
    estimates = ucarepy.fit(from_rows(rows), phi="~time+new", p="~time").models[0].estimates
    *earlier, last = rates(estimates)
    assert rates(estimates, "p")[-1].estimate == pytest.approx(1)
    assert last.estimate < 0.5
    assert (last.note, last.se, last.lower) == ("boundary", None, None)
    assert all(row.lower for row in earlier if row.occasion < 4)


def test_a_survival_of_0_is_on_its_boundary():
    histories = ucarepy.read(
        ["110000", "100000", "001100", "001000"], freq=[2, 28, 3, 27], data_type="recoveries"
    )
    result = ucarepy.fit(histories, phi="~1")
    (row,) = result.survival
    assert (row.estimate, row.lower, row.upper) == (pytest.approx(0, abs=1e-4), None, None)
    assert "Survival is 0.00 per interval (on a boundary" in result.render()


def test_one_animal_gives_no_survival():
    result = ucarepy.fit(ucarepy.read(["100001"], data_type="recoveries"))
    assert result.survival[0].estimate is None


def test_a_model_that_did_not_converge_has_no_weight():
    one, two = (ucarepy.fit("fixtures/histories.inp", phi="~1", p=p).models[0] for p in ("~1", "~group"))
    best, last = ranked([replace(one, aicc=0.0, converged=False, weight=None, delta=None), two])
    assert (best.model, best.weight, last.weight) == (two.model, 1.0, None)


def test_totals_that_some_occasions_lack_are_not_averaged():
    early = ucarepy.simulate(ucarepy.Design(occasions=6, entries=(300, 80), phi=0.75)).to_frame()
    late = ucarepy.simulate(ucarepy.Design(occasions=3, entries=(150, 40), phi=0.75)).to_frame()
    rows = [(ch, n, "early") for ch, n in zip(early.ch, early.freq, strict=True)]
    rows += [("000" + ch, n, "late") for ch, n in zip(late.ch, late.freq, strict=True)]
    summary = ucarepy.abundance(from_rows(rows)).to_dict()["summary"]
    assert "on the 3 occasions that have a total" in summary
    assert "averages" not in summary


@pytest.mark.parametrize("last", [0.05, 0.25, 1, 6])
def test_the_last_survival_and_capture_are_confounded_whatever_the_last_interval(last):
    histories = from_rows(as_expected([200] * 4, [0.7, 0.8, 0.75, 0.8]))
    estimates = ucarepy.fit(histories, phi="~time", p="~time", intervals=[1, 1, 1, last]).models[0].estimates
    assert [row.note for row in estimates] == [None, None, None, "confounded"] * 2


def test_an_occasion_with_no_capture_changes_nothing_in_a_closed_model_by_time():
    table = ucarepy.simulate(ucarepy.Design(occasions=16, animals=150, p=0.04, closed=True)).to_frame()
    plain, with_empty = (
        ucarepy.closed(ucarepy.read(each), p="~time").models[0].estimates[0]
        for each in (table, table.assign(ch=table.ch.str[:8] + "00" + table.ch.str[8:]))
    )
    assert (with_empty.estimate, with_empty.se) == pytest.approx((plain.estimate, plain.se), rel=1e-3)


def test_mean_survival_keeps_an_interval_when_its_rates_rest_on_a_boundary():
    """Every bird that dies is found, so r is 1; but a lower r with a lower survival fits nearly as well."""
    histories = ["11000000", "10010000", "10000100", "10000001", "10000000", "00110000", "00100100"]
    histories += ["00100001", "00100000", "00001100", "00001001", "00001000"]
    read = ucarepy.read(histories, freq=[9, 9, 9, 9, 64, 9, 9, 9, 73, 9, 9, 82], data_type="recoveries")
    result = ucarepy.fit(read, phi="~1", r="~1")
    (mean,), (phi, r) = result.survival, result.models[0].estimates
    assert (r.estimate, phi.note) == (pytest.approx(1), "boundary")
    assert mean.lower < mean.estimate - 0.05


def test_mean_survival_spans_the_ridge_that_an_empty_occasion_makes():
    """Only the product 0.64 of the second and third φ is known, so either may be 1."""
    rows = as_expected([3000, 3000, 0, 3000, 3000], [0.8] * 5)
    histories = from_rows([(ch[:2] + "0" + ch[3:], n, group) for ch, n, group in rows])
    (row,) = ucarepy.fit(histories, phi="~time", p="~time").survival
    # 2,400 established animals start the second interval, 5,400 × φ2 the third, and 3,456 the fourth.
    at_the_ends = [
        np.average([second, 0.64 / second, 0.8], weights=[2400, 5400 * second, 3456]) for second in (0.64, 1)
    ]
    assert row.lower < min(at_the_ends) < row.estimate < max(at_the_ends) < row.upper


@pytest.mark.parametrize("seed", range(6))
def test_a_ridge_that_bends_is_still_one(seed):
    """Off its crest the Hessian is not quite flat along it."""
    design = ucarepy.Design(occasions=5, animals=2000, phi=0.75, p=0.55, trap=0.8)
    result = ucarepy.fit(ucarepy.simulate(design, seed=seed), phi="~time", p="~time", trap="additive")
    assert result.models[0].rank <= result.models[0].npar
    assert result.survival[0].upper - result.survival[0].lower < 0.25
