"""MARK's fits with ages, individual covariates, dots and closed populations."""

import shlex

import pytest

import ucarepy
from tests.reference import expected, reference
from ucarepy.models.core.estimates import aicc

SINGLE_STATE = range(14)
NAMES = {"Phi": "phi", "(Intercept)": "Intercept"}


@pytest.mark.parametrize("number", SINGLE_STATE)
def test_each_fit(run_json, number):
    mark = expected("mark_models")[number]
    command, name, *options = shlex.split(mark["command"])
    fit, printed = run_json(command, reference(f"data/{name}"), *options)["models"][0], mark["printed"]
    assert fit["converged"]
    assert fit["m2logl"] == pytest.approx(mark["m2logl"], abs=2e-3)
    npar = printed.get("npar", fit["npar"])
    assert fit["npar"] == npar or (
        fit["npar"] > npar and any(row["note"] == "boundary" for row in fit["estimates"])
    )
    assert aicc(fit["m2logl"], npar, fit["sample_size"]) == pytest.approx(printed["AICc"], abs=2e-3)
    if "deviance" in printed and command == "fit":  # MARK's Huggins deviance has a constant more.
        assert fit["deviance"] == pytest.approx(printed["deviance"], abs=2e-3)
    if "N" in printed:
        assert [fit["estimates"][0][key] for key in ("estimate", "se")] == pytest.approx(
            printed["N"], rel=1e-3
        )
    coefficients = {row["parameter"]: [row["estimate"], row["se"]] for row in fit["coefficients"]}
    for term, values in printed.get("betas", {}).items():
        ours = coefficients[":".join(NAMES.get(part, part) for part in term.split(":"))]
        assert ours[: len(values)] == pytest.approx(values, rel=1e-3)
    for theirs in printed.get("estimates", ()):
        rate, age = NAMES.get(theirs["parameter"], theirs["parameter"]), theirs["at"].get("Age")
        rows = [
            (row["estimate"], row["se"])
            for row in fit["estimates"]
            if (row["parameter"], row["age"]) == (rate, age)
        ]
        rows += [(1 - estimate, se) for estimate, se in rows if rate == "pi"]  # Either class may come first.
        assert pytest.approx((theirs["estimate"], theirs["se"]), rel=1e-3) in rows


def test_the_others_are_multistate():
    assert all("stratum" in mark["command"] for mark in expected("mark_models")[len(SINGLE_STATE) :])


def test_huggins_with_time_and_a_covariate():
    mark = expected("mark")["fits"][15]
    fit = ucarepy.closed(
        ucarepy.read(reference(f"data/{mark['file']}"), covariate_names="X"), p="~time+X"
    ).models[0]
    size = fit.estimates[0]
    assert (fit.m2logl, fit.deviance, fit.aicc) == pytest.approx(
        (mark["m2logL"], mark["deviance"], mark["AICc"]), abs=1e-3
    )
    assert (fit.npar, fit.sample_size) == (mark["npar"], mark["ess"])
    assert [size.estimate, size.se, size.lower, size.upper] == pytest.approx(mark["N_se_lcl_ucl"], rel=1e-3)
