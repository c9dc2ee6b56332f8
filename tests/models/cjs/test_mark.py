"""Program MARK's output for the reference data."""

from dataclasses import replace

import pytest

import ucarepy
from tests.reference import expected, reference
from ucarepy.models.core.estimates import aicc

FORMULAS = {
    "CJS Phi(~1)p(~1)": ("~1", "~1"),
    "CJS Phi(.)p(.)": ("~1", "~1"),
    "CJS Phi(~time)p(~time)": ("~time", "~time"),
    "CJS Phi(t)p(t)": ("~time", "~time"),
    "CJS Phi(~-1 + time)p(~-1 + time)": ("~-1 + time", "~-1 + time"),
    "CJS Phi(~time)p(~1)": ("~time", "~1"),
    "CJS Phi(~sex * time)p(~sex * time)": ("~group * time", "~group * time"),
    "CJS Phi(2 age classes)p(.)": ("~new", "~1"),
    "CJSMixture pi(.) Phi(mixture) p(.)": ("~mixture", "~1"),
}


@pytest.mark.parametrize("number", [*range(15), 16])
def test_each_fit_that_the_models_can_express(number):
    mark = expected("mark")["fits"][number]
    phi, p = FORMULAS[mark["model"]]
    fit = ucarepy.fit(
        reference(f"data/{mark['file']}"), phi=phi, p=p, intervals=mark.get("time_intervals")
    ).models[0]
    assert fit.converged
    npar = int(mark.get("npar", fit.npar))
    assert fit.npar >= npar  # MARK does not count estimates on a boundary.
    counts = replace(fit._dispersion, npar=npar)
    df = counts.possible - counts.cohorts - npar
    ours = {
        "m2logL": fit.m2logl,
        "deviance": fit.deviance,
        "AICc": aicc(fit.m2logl, npar, fit.sample_size),
        "ess": fit.sample_size,
        "possible": counts.possible,
        "pearson_df": df,
        "deviance_df": counts.deviance / counts.deviance_c_hat,
        "pearson": counts.pearson_c_hat * df,
        "sum_oe": (counts.records.counts / counts.expected).sum(),
        "fletcher": counts.fletcher_c_hat,
        "fletcher_old_divisor": replace(counts, ratio_constraints=0).fletcher_c_hat,
    }
    for key in ours.keys() & mark.keys():
        tolerance = {"abs": 1e-3} if key in ("m2logL", "deviance") else {"rel": 1e-3}
        assert ours[key] == pytest.approx(mark[key], **tolerance), key
    if "pi_phi1_phi2_p" in mark:
        phi1, phi2, p, pi = (row.estimate for row in fit.estimates)
        values = [pi, phi1, phi2, p] if phi1 < phi2 else [1 - pi, phi2, phi1, p]
        assert values == pytest.approx(mark["pi_phi1_phi2_p"], rel=1e-3)


def test_the_shearwaters_are_near_a_bayesian_fit():
    posterior = expected("mark")["fits"][17]["nimble_posterior_mean"]
    fit = ucarepy.fit(reference("data/shearwater.inp"), phi="~new", trap="additive").models[0]
    assert [row.estimate for row in fit.estimates[:4]] == pytest.approx(list(posterior.values()), abs=0.01)
