"""Standard errors, ĉ and intervals, in every family."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import logit

import ucarepy
from tests.families import each_case, numbers_in, rows_in
from tests.studies import request_for
from ucarepy.analyses.fitting.averaging import Average
from ucarepy.data.periods import with_visits
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.summary import summary_of
from ucarepy.models.segments.expected import alive_in


def fitted(case):
    request = request_for(**case.options())
    fitter = Fitter(case.family(), with_visits(case.read()), request)
    return fitter, fitter.fit(request)


def moved(fit, point):
    return replace(fit, uncertainty=replace(fit.uncertainty, optimum=replace(fit.optimum, point=point)))


def covariance_by_differences(fit, step=1e-3):
    """From the values of the likelihood alone, with no use of its gradient."""
    likelihood, steps = fit.family.likelihood(fit.records, fit.model), step * np.eye(len(fit.point))
    hessian = [
        [
            sum(i * j * likelihood(fit.point + i * a + j * b)[0] for i, j in product((1, -1), repeat=2))
            for a in steps
        ]
        for b in steps
    ]
    return np.linalg.inv(np.array(hessian) / (2 * step) ** 2)


def by_the_delta_method(values, fit):
    steps = 1e-4 * np.eye(len(fit.point))
    slopes = np.array([values(fit.point + step) - values(fit.point - step) for step in steps]) / 2e-4
    return np.sqrt(np.diag(slopes.T @ covariance_by_differences(fit) @ slopes))


def margin(rows):
    """Half the width of each interval, in logits over the usual interval, which is 1 in every case."""
    return np.diff(logit(numbers_in(rows, ("lower", "upper")))).ravel() / 2


@each_case()
def test_errors_are_those_of_a_numerical_hessian(case):
    fitter, fit = fitted(case)
    likelihood = fit.family.likelihood(fit.records, fit.model)

    def rows(point):
        summary = summary_of(fit.family, fitter.study, likelihood, moved(fit, point).uncertainty, None, 1.0)
        return [*summary.estimates, *summary.coefficients]

    reported = rows(fit.point)
    expected = by_the_delta_method(lambda point: numbers_in(rows(point))[:, 0], fit)
    if case.command is ucarepy.closed or "absences" in case.model:
        # N has also Σ(1 - p*)/p*², and p* is the same within a group.
        caught = fit.records.caught() if "absences" in case.model else fit.records.by_group()[:, None]
        sizes = numbers_in(reported[caught.shape[1] : 3 * caught.shape[1]])[:, 0].reshape(caught.shape)
        by_chance = sizes * (sizes - caught) / caught
        by_chance = np.append(by_chance.sum(axis=0), by_chance)
        expected[: len(by_chance)] = np.sqrt(expected[: len(by_chance)] ** 2 + by_chance)
    assert numbers_in(reported)[:, 1] == pytest.approx(expected, rel=2e-3)


@each_case(lambda case: case.command is ucarepy.fit and "transients" not in case.model)
def test_the_interval_of_mean_survival_is_that_of_a_numerical_hessian(case):
    """With the animals alive held as they are, and no ages, mean survival is a weighted sum of the rates."""
    _, fit = fitted(case)
    alive = alive_in(fit.likelihood, fit.point)
    weights = alive.animals[:, :-1] * np.array([*filter(None, case.intervals)][:-1])[:, None, None]
    (error,) = by_the_delta_method(
        lambda point: logit([np.average(alive.survival(point)[:, :-1], weights=weights)]), fit
    )
    assert margin(case.run().survival[:1]) == pytest.approx(1.96 * error, rel=2e-3)


@each_case(lambda case: case.command is not ucarepy.closed)
def test_a_c_hat_of_4_doubles_every_error(case):
    plain, widened = case.run(), case.run(c_hat=4)
    for rows in ("estimates", "coefficients"):
        before, after = (numbers_in(getattr(each.models[0], rows)) for each in (plain, widened))
        assert after[:, :2] == pytest.approx(before[:, :2] * [1, 2], rel=1e-6)
        assert (np.diff(after[:, 2:]) > 1.7 * np.diff(before[:, 2:])).all()
    for rows in ("survival", "apparent_survival") if case.command is ucarepy.fit else ():
        if before := getattr(plain, rows):
            assert margin(getattr(widened, rows)) == pytest.approx(2 * margin(before), rel=1e-6)


@each_case(lambda case: case.command is ucarepy.abundance)
def test_a_c_hat_of_4_widens_the_abundance_to_quote(case):
    before, after = (numbers_in(case.run(c_hat=c).abundance, ("estimate", "upper")) for c in (1, 4))
    known = ~np.isnan(before[:, 0])
    assert known.sum() >= 12
    assert np.diff(np.log(after[known])) == pytest.approx(2 * np.diff(np.log(before[known])), rel=0.05)


@each_case(lambda case: case.command is ucarepy.fit)
def test_a_c_hat_of_4_doubles_the_errors_of_an_average(case):
    """Of two models that agree, since ĉ has no part in the differences between models."""
    _, fit = fitted(case)
    plain, widened = (Average(case.read(), [fit, fit], [0.3, 0.7], c_hat) for c_hat in (1, 4))
    assert margin(widened.survival()[0]) == pytest.approx(2 * margin(plain.survival()[0]), rel=1e-6)
    assert margin(plain.survival()[0]) == pytest.approx(margin(case.run().survival), rel=1e-4)
    before, after = (numbers_in(each.rates()) for each in (plain, widened))
    assert np.isfinite(before[:, 1]).sum() >= 2
    assert after[:, :2] == pytest.approx(before[:, :2] * [1, 2], rel=1e-6, nan_ok=True)


def outside_their_intervals(result):
    rows = [row for row in rows_in(result.to_dict(details=True)) if row.get("lower") is not None]
    assert rows
    return [
        row
        for row in rows
        if row.get("estimate") is not None
        and not (row["lower"] <= row["estimate"] <= (row["upper"] or np.inf) and row["lower"] != row["upper"])
    ]


def thinned(case, share):
    """So sparse that rates reach their boundaries."""
    counts = np.random.default_rng(0).binomial(case.table.freq.abs(), share) * np.sign(case.table.freq)
    return case.table.assign(freq=counts)[counts != 0]


@each_case()
@pytest.mark.parametrize("share", [1, 0.06])
def test_no_estimate_is_outside_its_interval_and_no_interval_is_empty(case, share):
    assert outside_their_intervals(case.run(thinned(case, share))) == []


@each_case(lambda case: case.command is not ucarepy.abundance and "trap" not in case.model)
@pytest.mark.long
def test_nor_in_a_default_comparison(case):
    assert outside_their_intervals(case.command(case.read(thinned(case, 0.1)).pool_groups())) == []


@each_case(lambda case: case.command is ucarepy.fit)
@pytest.mark.long
def test_nor_in_a_verdict(case):
    assert outside_their_intervals(ucarepy.gof(case.read(thinned(case, 0.3)))) == []
