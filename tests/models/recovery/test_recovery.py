"""Seber's, Brownie's and Burnham's models: against MARK, and against their own mathematics."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import ucarepy
from tests.reference import expected, reference
from tests.studies import request_for
from tests.validation.recovery_designs import random_recoveries
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.objective import jacobian
from ucarepy.models.recovery.family import Recovery

JOINT = random_recoveries(3, 1, "joint", ("emigration",), has_young=True).histories
RECOVERIES = random_recoveries(3, 1, "recoveries", has_young=True).histories
FITS = [
    "brownie-slv-St-ft",
    "brownie-slv-S1-ft",
    "brownie-slv-S1-f1",
    "brownie-slv-St-f1",
    "seber-slv-St-r1",
    "seber-slv-S1-rt",
    "brownie-slv-H1",
    "seber-ld1",
    "burnham-ld1",
]


def rows_for(key, rows):
    """In MARK's order."""
    name, _, who = key.partition("_")
    if name == "estimates":
        return list({round(row["estimate"], 9): row for row in rows}.values())
    rows = [row for row in rows if row["parameter"] == {"S": "phi"}.get(name, name)]
    if who:
        rows = [row for row in rows if (row["group"], row["status"]) == (who.capitalize(), "new")]
    return rows


@pytest.mark.parametrize("name", FITS)
def test_marks_figures(run, name):
    entry = next(each for each in expected("recoveries") if each["id"] == name)
    command, file, *options = shlex.split(entry["command"])
    result = run(command, reference(f"data/{file}"), *options, "--format", "json")
    model = json.loads(result.stdout)["models"][0]
    assert model["m2logl"] == pytest.approx(entry["m2logl"], abs=2e-3)
    for key, printed in entry["printed"].items():
        if isinstance(printed, list):
            column = "se" if key.endswith("se") else "estimate"
            rows = rows_for("estimates" if key == "se" else key.removesuffix("_se"), model["estimates"])
            found = [row[column] for row in rows]
        else:
            found = model[key.replace("m2lnl", "m2logl")]
        assert found == pytest.approx(printed, abs=entry["tolerance"].get(key, 0)), key


def fitted(histories, **formulas):
    request = request_for(**formulas)
    fit = Fitter(Recovery(), histories, request).fit(request)
    return fit, Recovery().likelihood(fit.records, fit.model)


@pytest.mark.parametrize(
    ("histories", "formulas"),
    [
        (RECOVERIES, {"phi": "~time", "f": "~new*group"}),
        (RECOVERIES, {"phi": "~tsm", "r": "~Time"}),
        (JOINT, {"phi": "~new", "p": "~caught+time", "r": "~group", "fidelity": "~new"}),
    ],
)
def test_the_fates_add_up_and_the_gradient_is_right(histories, formulas):
    fit, likelihood = fitted(histories, **formulas)
    point = fit.point.clip(-3, 3) - 0.3
    observed, expected = Recovery().checks.expected(likelihood, point)
    first = fit.records.first == 0
    chances = np.exp(likelihood.log_probabilities(point)[0])
    is_never_met = first & (fit.records.reencounters == 0) & ~fit.records.lost
    assert (expected[:, 0, fit.records.n_occasions] / observed[:, 0].sum(axis=1)) == pytest.approx(
        chances[is_never_met]
    )
    slopes = jacobian(lambda at: np.array([likelihood(at)[0]]), point)[0]
    assert likelihood(point)[1] == pytest.approx(slopes, abs=1e-4)


def test_draws_have_the_expected_fates():
    fit, likelihood = fitted(JOINT, phi="~new", p="~caught")
    animals = np.repeat(np.arange(len(fit.records)), 20 * fit.records.counts)
    drawn = Recovery().checks.draw(likelihood, fit.point, animals, np.random.default_rng(1)).merged()
    observed, due = Recovery().checks.expected(Recovery().likelihood(drawn, fit.model), fit.point)
    assert not observed[due == 0].any()
    assert np.abs((observed - due)[due > 10] / np.sqrt(due[due > 10])).max() < 4.5


def test_apparent_survival_is_true_survival_times_fidelity():
    result = ucarepy.fit(JOINT, phi="~1")
    rates = {row.parameter: row.estimate for row in result.models[0].estimates}
    assert result.survival[0].estimate == pytest.approx(rates["phi"])
    assert result.apparent_survival[0].estimate == pytest.approx(rates["phi"] * rates["fidelity"])


def test_survival_and_fidelity_are_per_unit_of_time():
    one, two = (
        {
            row.parameter: row.estimate
            for row in ucarepy.fit(JOINT, phi="~1", intervals=[length] * len(JOINT.occasions))
            .models[0]
            .estimates
        }
        for length in (1, 2)
    )
    assert one == pytest.approx(two | {rate: two[rate] ** 2 for rate in ("phi", "fidelity")}, abs=1e-5)


def test_a_first_survival_that_nothing_can_check_is_warned_of():
    def warning(histories, phi):
        return " ".join(text for text in ucarepy.fit(histories, phi=phi).warnings if "rests wholly" in text)

    young = RECOVERIES.select_groups(["young"])
    assert "only young" in warning(young, "~1")
    for not_young in (young.pool_groups(), RECOVERIES.select_groups(["adult"])):
        assert warning(not_young, "~new").startswith("In no group do the newly marked survive like the rest")
        assert "young" not in warning(not_young, "~new")
        assert not warning(not_young, "~1")
    assert not warning(RECOVERIES, "~I(new*(group=='young'))")


def test_a_failed_check_leads_to_the_young(run, tmp_path):
    ucarepy.write(random_recoveries(1, 1, "joint", ("transience",)).histories, tmp_path / "a.inp")
    words = ["fit", tmp_path / "a.inp", "--phi", "~1", "--resamples", "39", "--jobs", "1", "--format", "json"]
    assert "new" in json.loads(run(*words).stdout)["next_command"]


@pytest.mark.parametrize(
    ("histories", "options", "cause"),
    [
        (RECOVERIES, {"p": "~1"}, "need live recaptures"),
        (RECOVERIES, {"r": "~1", "f": "~1"}, "Brownie's rate"),
        (JOINT, {"f": "~1"}, "Brownie's rate"),
        (JOINT, {"phi": "~caught"}, "cannot use caught"),
        (JOINT, {"transients": True}, "not for dead recoveries"),
        (pd.DataFrame({"ch": ["110", "101"]}), {"r": "~1"}, "these data have none"),
    ],
)
def test_refusals(histories, options, cause):
    with pytest.raises(ucarepy.InputError, match=cause):
        ucarepy.fit(histories, **options)
