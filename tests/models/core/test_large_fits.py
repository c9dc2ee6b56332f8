"""The short cuts that large fits take change no result."""

import numpy as np
import pytest

import ucarepy
from ucarepy.models.cjs import family
from ucarepy.models.cjs.family import CJS
from ucarepy.models.cjs.likelihood import CJSLikelihood
from ucarepy.models.core import optimise
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request

GROUPS = [ucarepy.Design(animals=300, occasions=10, sigma=0.8, phi=0.8)] * 3


def test_the_hessian_by_groups_is_the_whole_hessian():
    request = Request.from_text("~group*time", "~group*time", trap="additive")
    fit = Fitter(CJS(), ucarepy.simulate(GROUPS), request).fit(request)
    likelihood = CJSLikelihood(fit.records, fit.model)
    whole = optimise.jacobian(lambda at: likelihood(at)[1], fit.point)
    assert optimise.hessian_of(likelihood, fit.point) == pytest.approx(whole, abs=1e-5)


def test_scaling_and_fewer_nodes_reach_the_same_maximum(monkeypatch):
    def fitted():
        return ucarepy.fit(
            ucarepy.simulate(GROUPS), phi="~group+time", p="~time", heterogeneity="normal"
        ).models[0]

    monkeypatch.setattr(family, "_LARGE", 0)
    quick = fitted()
    monkeypatch.setattr(family, "_LARGE", np.inf)
    monkeypatch.setattr(optimise, "_MANY_PARAMETERS", np.inf)
    plain = fitted()
    assert (quick.m2logl, quick.npar) == (pytest.approx(plain.m2logl, abs=1e-3), plain.npar)
    assert quick.estimates[-1].se == pytest.approx(plain.estimates[-1].se, rel=1e-3)
