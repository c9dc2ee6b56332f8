"""POPAN and the sum of 1/p, against MARK."""

import json
import shlex

import numpy as np
import pytest

import ucarepy
from tests.reference import expected, reference
from tests.studies import request_for
from ucarepy.analyses.abundance.open import _counted
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.objective import jacobian
from ucarepy.models.popan.family import POPAN

NAMES = {"Nsuper": "N_super", "Ngross": "N_super_gross", "Bgross": "B_gross"}
POPULATION = ucarepy.simulate([ucarepy.Design(animals=200, occasions=5, phi=0.7, losses=0.1)] * 2)


def compare(model, entry):
    assert model["m2logl"] == pytest.approx(entry["m2logl"], abs=2e-3)
    assert model["npar"] == entry["printed"]["npar"]
    for key, printed in entry["printed"].items():
        if key == "aicc" and "capsid" not in entry["id"]:  # There MARK stopped short of the maximum.
            assert model["aicc"] == pytest.approx(printed, abs=entry["tolerance"][key])
        elif key not in ("npar", "aicc"):
            name, column = key.removesuffix("_se"), "se" if key.endswith("_se") else "estimate"
            rows = [row for row in model["estimates"] if row["parameter"] == NAMES.get(name, name)]
            for row, value in zip(rows[-np.size(printed) :], np.atleast_1d(printed), strict=True):
                if value is not None:
                    assert row[column] == pytest.approx(value, abs=entry["tolerance"][key]), (key, row)
                elif entry["id"] == "popan-chase-full":
                    assert row["note"] == "confounded"


@pytest.mark.parametrize("number", range(5))
def test_marks_popan(run, number):
    entry = expected("abundance")[number]
    command, name, *options = shlex.split(entry["command"])
    found = json.loads(run(command, reference(f"data/{name}"), *options, "--format", "json").stdout)
    compare(found["models"][0], entry)


def test_marks_n_over_p():
    entry, request = expected("abundance")[5], request_for("~1", "~time")
    fitter = Fitter(CJS(), ucarepy.read(reference(f"data/{entry['data']}")), request)
    _counted(fitter, request)
    model = fitter.fit(request).summary
    compare(vars(model) | {"estimates": list(map(vars, model.estimates))}, entry)


def test_the_gradients_are_those_of_the_likelihood():
    family, request = POPAN(), request_for("~Time+group", "~time", pent="~group*time")
    study = family.study(POPULATION, request)
    point, likelihood = family.probe(family.likelihood(study.records, family.model(study, request)))
    assert likelihood(point)[1] == pytest.approx(
        jacobian(lambda at: np.array([likelihood(at)[0]]), point)[0], abs=1e-5
    )
    weights = np.random.default_rng(0).normal(size=len(likelihood.records))
    slopes = weights @ jacobian(lambda at: likelihood.log_probabilities(at)[0], point)
    assert likelihood.log_probabilities(point)[1](weights) == pytest.approx(slopes, abs=1e-5)


def test_the_mean_of_the_draws_is_the_expected_m_array():
    family, request, rng = POPAN(), request_for("~1", "~1", pent="~time"), np.random.default_rng(0)
    fit = Fitter(family, POPULATION, request).fit(request)
    animals = np.repeat(np.arange(len(fit.records)), 500 * fit.records.counts)
    drawn = family.checks.draw(family.likelihood(fit.records, fit.model), fit.point, animals, rng).merged()
    observed, due = family.checks.expected(family.likelihood(drawn, fit.model), fit.point)
    assert (np.abs(observed - due) <= 4 * np.sqrt(due)).all()


def test_with_capture_by_time_the_super_population_is_a_dash():
    result = ucarepy.abundance(POPULATION, phi="~1", p="~group*time")
    assert {row.note for row in result.models[0].estimates if row.parameter in ("N_super", "pent")} == {
        "confounded"
    }
    assert [row.estimate is None for row in result.abundance[:5]] == [True, False, False, False, False]
    assert "cannot be estimated with this model" in result.render()
