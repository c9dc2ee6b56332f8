import shlex
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import ucarepy
from tests.reference import expected, reference
from tests.studies import FIXTURES, request_for, study
from ucarepy.diagnostics.fitted.bootstrap import Bootstrap
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.fitting import Fitter

SMALL = ucarepy.Design(animals=300, occasions=6, phi=0.8)


def row_of(result, name):
    return next(row for row in result.tests if row.test == name)


def test_the_bootstrap_and_median_c_hat_of_mark():
    bootstrap, median = (entry["printed"] for entry in expected("mark_c_hat"))
    result = ucarepy.fit(reference("data/ed_males.inp"), phi="~time", p="~time", resamples=499)
    deviance = row_of(result, "gof.deviance")
    assert deviance.statistic == pytest.approx(bootstrap["deviance"], abs=0.002)
    # Three standard errors of the difference between two simulations of about 500 draws.
    assert deviance.p_value == pytest.approx(bootstrap["p"], abs=3 * (2 * 0.082 * 0.918 / 500) ** 0.5)
    assert deviance.estimate == pytest.approx(bootstrap["mean_deviance"], abs=3 * 7.5 * (2 / 500) ** 0.5)
    assert result.c_hat.bootstrap == pytest.approx(deviance.statistic / deviance.estimate)
    assert result.c_hat.median == pytest.approx(
        median["c_hat"], abs=3 * 3**0.5 * median["se"]
    )  # We make half as many draws.


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"sigma": 1.5}, "heterogeneity"),
        ({"trap": -1.5}, "trap_response"),
        ({"transients": 0.5}, "transience"),
        ({"p_by_age": (0.1, 0.3, 0.7)}, "age_capture"),
        ({"phi_by_age": (0.9, 0.9, 0.5)}, "age_survival"),
    ],
)
@pytest.mark.long
def test_the_cause_left_out_is_named(fault, cause):
    histories = ucarepy.simulate(replace(SMALL, animals=3000, occasions=7, **fault))
    assert (
        ucarepy.fit(histories, phi="~time", p="~time", resamples=39).to_dict()["gof"]["missing"][0] == cause
    )


def test_a_model_with_the_cause_in_it_is_not_rejected():
    histories = ucarepy.simulate(replace(SMALL, animals=2000, transients=0.5, trap=1, losses=0.1))
    result = ucarepy.fit(histories, transients=True, trap="additive", resamples=99)
    assert row_of(result, "gof.overall").p_value > 0.01


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"sigma": 1.3}, "heterogeneity"),
        ({"p": (0.2, 0.6, 0.3, 0.5, 0.3, 0.4)}, "time"),
    ],
)
def test_a_closed_model_that_lacks_something_is_told_so(fault, cause):
    histories = ucarepy.simulate(
        ucarepy.Design(**{"closed": True, "animals": 600, "occasions": 6, "p": 0.3} | fault)
    )
    result = ucarepy.closed(histories, p="~1", resamples=39)
    check = result.to_dict()["gof"]
    assert check["missing"] == [cause]
    assert "behavioural" not in check["summary"]
    assert "N should not be trusted: the model does not fit." in result.warnings


@pytest.mark.parametrize(
    ("recaught", "p_value"), [(("110000", "001100", "000011"), 1 / 20), (("100001",), 1)]
)
def test_the_draws_doubt_closure_if_captures_are_too_close_together_and_not_too_far_apart(recaught, p_value):
    # Two captures in six occasions span 7/3 on average. None of 19 draws will have only spans of 1, or of 5.
    result = ucarepy.closed(study(dict.fromkeys(recaught, 40) | {"010000": 60}), p="~1", resamples=19)
    assert row_of(result, "gof.closure").p_value == pytest.approx(p_value)


def with_a_lasting_response(first, later):
    """Model Mb. A design's `trap` lasts for one occasion, which is not what `c` describes."""
    rng, seen = np.random.default_rng(1), np.zeros((1500, 6), int)
    for t in range(6):
        seen[:, t] = rng.random(1500) < np.where(seen.any(axis=1), later, first)
    return ucarepy.read(seen[seen.any(axis=1)])


@pytest.mark.parametrize("p", ["~1", "~time"])
@pytest.mark.parametrize("rates", [(0.3, 0.66), (0.5, 0.2)])
def test_a_closed_model_that_lacks_a_behavioural_response_is_told_to_try_one(rates, p):
    words = shlex.split(ucarepy.closed(with_a_lasting_response(*rates), p=p, resamples=39).next_command)
    assert words[words.index("--p") + 1] == {"~1": "~c", "~time": "~time+c"}[p]


def test_trap_shyness_is_named_once_time_is_in_the_closed_model():
    result = ucarepy.closed(with_a_lasting_response(0.5, 0.2), p="~time", resamples=39)
    assert result.to_dict()["gof"]["missing"] == ["trap_response"]


@pytest.mark.parametrize("by_mass", [False, True])
def test_animals_in_identical_pairs_have_a_c_hat_of_2(by_mass):
    frame = ucarepy.simulate(replace(SMALL, animals=1500, occasions=9)).to_frame()
    frame = frame.loc[frame.index.repeat(frame.freq)].assign(
        freq=2, mass=np.random.default_rng(1).random(1500)
    )
    result = ucarepy.fit(frame, phi="~mass" if by_mass else "~1", resamples=59)
    assert (row_of(result, "gof.deviance").p_value is None) == by_mass
    # The m-array has 36 cells, so a ĉ from it has a standard deviation of about 2√(2/34).
    assert result.c_hat.median == pytest.approx(2, abs=1.2 if by_mass else 0.4)
    assert row_of(result, "gof.overall").p_value < 0.05


def test_a_quick_refit_reaches_the_maximum_even_from_a_boundary():
    request, family = request_for("~time", heterogeneity="normal"), CJS()
    fit = Fitter(family, ucarepy.simulate(replace(SMALL, phi=0.97, animals=150)), request).fit(request)
    assert np.abs(fit.point).max() > 7
    bootstrap, animals = Bootstrap(fit, {}), np.repeat(np.arange(len(fit.records)), fit.records.counts)
    for seed in range(5):
        drawn = family.checks.draw(
            bootstrap._likelihood, fit.point, animals, np.random.default_rng(seed)
        ).merged()
        likelihood = family.likelihood(drawn, fit.model)
        afresh = minimize(likelihood, fit.model.first_guess(), jac=True)
        assert bootstrap.refit(likelihood).m2logl == pytest.approx(2 * afresh.fun, abs=0.05)


def test_failed_refits_are_counted(monkeypatch):
    calls, refit = iter(range(1000)), Bootstrap.refit
    monkeypatch.setattr(
        Bootstrap, "refit", lambda *arguments: replace(refit(*arguments), converged=next(calls) % 4 != 1)
    )
    result = ucarepy.fit(ucarepy.simulate(SMALL), phi="~1", resamples=40)
    assert (result.to_dict()["gof"]["failed"], row_of(result, "gof.overall").n) == (20, 30)
    assert "20 of 80 refits failed" in " ".join(result.warnings)


@pytest.mark.parametrize("command", ["fit", "closed"])
def test_results_depend_on_the_seed_and_not_on_the_jobs(command, run_json):
    arguments = [
        command,
        FIXTURES / "histories.inp",
        "--select-occasions",
        "1:5",
        "--p",
        "~group+time",
        "--resamples",
        "25",
    ]
    alone = run_json(*arguments)
    assert run_json(*arguments, "--jobs", "2") == alone
    assert run_json(*arguments, "--seed", "2")["c_hat"] != alone["c_hat"]


def test_progress_counts_every_draw():
    steps = []
    ucarepy.closed(
        study({"110": 9, "101": 7, "010": 12}),
        p="~1",
        resamples=12,
        progress=lambda *step: steps.append(step),
    )
    assert steps == [(done, 24) for done in (5, 10, 12, 17, 22, 24)]


def test_a_saturated_model_has_nothing_to_reject_and_every_format_says_so():
    result = ucarepy.fit(study({"11": 20, "10": 30}), phi="~1", resamples=25)
    assert row_of(result, "gof.overall").p_value is None
    assert "nothing to test" in result.render("html")


def test_options_of_the_bootstrap_are_not_ignored(run):
    assert "only with --gof" in run("fit", FIXTURES / "histories.inp", "--seed", "3", status=2).stderr
