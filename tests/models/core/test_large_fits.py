"""The short cuts that large fits take change no result."""

import pytest

import ucarepy
from tests.studies import request_for
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core import fitting
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.objective import jacobian

GROUPS = [ucarepy.Design(animals=300, occasions=10, sigma=0.8, phi=0.8)] * 3


@pytest.mark.parametrize("phi", ["~group*time", "~group+time", "~group+(1|group:time)"])
def test_the_hessian_by_groups_is_the_whole_hessian(phi):
    request = request_for(phi, "~group*time", trap="additive")
    fit = Fitter(CJS(), ucarepy.simulate(GROUPS), request).fit(request)
    likelihood = fit.likelihood
    whole = jacobian(lambda at: likelihood(at)[1], fit.point)
    assert likelihood.hessian(fit.point) == pytest.approx(whole, abs=1e-5)


def test_fewer_nodes_reach_the_same_maximum(monkeypatch):
    def fitted():
        return ucarepy.fit(
            ucarepy.simulate(GROUPS), phi="~group+time", p="~time", heterogeneity="normal"
        ).models[0]

    quick = fitted()
    monkeypatch.setattr(fitting, "_NODES_ERROR", 0)
    plain = fitted()
    assert (quick.m2logl, quick.npar) == (pytest.approx(plain.m2logl, abs=1e-3), plain.npar)
    assert quick.estimates[-1].se == pytest.approx(plain.estimates[-1].se, rel=1e-3)
