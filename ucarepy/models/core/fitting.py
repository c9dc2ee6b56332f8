"""Fit the models of any family."""

from typing import Any

import numpy as np

from ucarepy.data.histories import Histories
from ucarepy.models.core.estimates import Maximum
from ucarepy.models.core.family import Family, Fit
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.optimise import Mode, climb, off_the_plateau
from ucarepy.models.core.optimum import confirmed
from ucarepy.models.core.possible import check_fixes
from ucarepy.models.core.random_effects import Shrinkage, integration_penalty, prior_of, with_spreads
from ucarepy.models.core.request import Request
from ucarepy.models.core.summary import summary_of
from ucarepy.models.core.uncertainty import Uncertainty
from ucarepy.models.core.warm_start import warm_start

_SPARSE = 10
"""Recaptures per parameter."""
_WIDE, _MOST_STARTS, _EFFORT = 3.0, 12, 240
"""How far further starts reach, in logits; their number; and their number times the parameters."""
_MORE_NODES = (9, 11, 15, 21, 31, 51)
_NODES_ERROR = 0.005
"""In -2logL, from integrating over a normal effect with fewer nodes. The value reported has them all."""
_TOLERATED_ERROR = 0.05
"""With all of them."""


class Fitter:
    """Fits each model of one study once."""

    def __init__(self, family: Family[Any, Any], histories: Histories, request: Request) -> None:
        self.family, self.study = family, family.study(histories, request)
        self.fits: dict[Request, Fit] = {}
        self._modes: dict[Request, Mode[Likelihood]] = {}
        self._structures: dict[Request, Identifiability] = {}

    def check(self, request: Request) -> None:
        """Refuse a model that cannot be fitted, without fitting it."""
        model = self.family.model(self.study, request)
        if request.fix:
            check_fixes(self.family, self.study, request, model)

    def fit(self, request: Request, near: Request | None = None) -> Fit:
        """`near` is a simpler model that may serve as a start."""
        if request not in self.fits:
            self.fits[request] = self._described(request, self._mode(request, near))
        return self.fits[request]

    def _mode(self, request: Request, near: Request | None) -> Mode[Likelihood]:
        """A model with parts starts from the same model without them, unless it is given another."""
        if request in self._modes:
            return self._modes[request]
        model, start = self.family.model(self.study, request), None
        records, near = model.merging(self.study.records), near or request.without_parts()
        if near != request:
            simpler = self._mode(near, None)
            start = warm_start(model, records, simpler.likelihood.model, simpler.point)
        starts, prior = model.starts(records, start), prior_of(model, {}, request.c_hat)
        coarse = [each.coarse(records.n_occasions) for each in model.variants]
        modes = [climb(self.family.likelihood(records, each), starts, prior) for each in coarse]
        best = next(each for each in modes if each.value <= min(mode.value for mode in modes) + 1e-6)
        best = _explored(best) if len(starts) > 1 else best
        self._modes[request] = off_the_plateau(_with_enough_nodes(best), model.first_guess())
        return self._modes[request]

    def maximum(self, request: Request) -> Maximum:
        """What a likelihood ratio needs, without the cost of the estimates and their errors."""
        if request in self.fits:
            return Maximum.of(self.fits[request].summary)
        mode, spreads = with_spreads(self._mode(request, None), request.c_hat)
        model, npar = mode.likelihood.model, self._structure(request).npar
        m2logl = 2 * _exact(mode.likelihood)(mode.point)[0]
        if spreads:
            hessian = mode.objective.hessian(mode.point)
            m2logl += integration_penalty(model, mode.point, hessian, spreads, request.c_hat)
            npar += len(spreads) - int(model.is_random.sum())
        return Maximum(model.name, m2logl, npar, mode.converged)

    def _structure(self, request: Request) -> Identifiability:
        if request not in self._structures:
            self._structures[request] = Identifiability.at(
                *self.family.probe(self._modes[request].likelihood)
            )
        return self._structures[request]

    def _described(self, request: Request, mode: Mode[Likelihood]) -> Fit:
        """With the SDs of its random effects, its errors and its estimates."""
        c_hat, structure = request.c_hat, self._structure(request)
        mode, spreads = with_spreads(mode, c_hat)
        likelihood, optimum = mode.likelihood, confirmed(mode.objective, mode.point, structure.ridges)
        shrinkage = Shrinkage.of(likelihood, optimum, spreads, c_hat) if spreads else None
        uncertainty = Uncertainty(
            mode.objective, optimum, structure, shrinkage.cautious if shrinkage else None
        )
        summary = summary_of(self.family, self.study, _exact(likelihood), uncertainty, shrinkage, c_hat)
        return Fit(self.family, likelihood, uncertainty, spreads, mode.prior, summary)

    def quadrature_warning(self) -> list[str]:
        errors = [
            abs(2 * fit.likelihood.with_nodes(2 * Model.nodes - 1)(fit.point)[0] - fit.summary.m2logl)
            for fit in self.fits.values()
            if "sigma" in fit.model.places and fit.model.nodes == Model.nodes
        ]
        if (error := max(errors, default=0.0)) <= _TOLERATED_ERROR:
            return []
        return [
            f"σ is so large that -2logL of a model with a random effect is good only to about {error:.1g}."
        ]


def _explored(mode: Mode[Likelihood]) -> Mode[Likelihood]:
    """The fewer the recaptures, the more the local maxima. So a sparse study gets more starts, far apart."""
    records, model, rng = mode.likelihood.records, mode.likelihood.model, np.random.default_rng(0)
    if records.by_group(records.reencounters).sum() > _SPARSE * model.size:
        return mode
    centre = mode.point.clip(model.first_guess() - _WIDE, model.first_guess() + _WIDE)
    starts = [model.jittered(centre, rng, _WIDE) for _ in range(min(_MOST_STARTS, _EFFORT // model.size))]
    return climb(mode.likelihood, [mode.point, *starts], mode.prior)


def _exact(likelihood: Likelihood) -> Likelihood:
    return likelihood.with_nodes(Model.nodes) if "sigma" in likelihood.model.places else likelihood


def _with_enough_nodes(mode: Mode[Likelihood]) -> Mode[Likelihood]:
    """As few as give the same -2logL at the maximum as all of them."""
    exact = _exact(mode.likelihood)
    while (
        mode.likelihood is not exact
        and abs((m2logl := 2 * exact(mode.point)[0]) - mode.m2logl) > _NODES_ERROR
    ):
        finer = (exact.with_nodes(each) for each in _MORE_NODES if each > mode.likelihood.model.nodes)
        enough = next((each for each in finer if abs(2 * each(mode.point)[0] - m2logl) < _NODES_ERROR), exact)
        mode = climb(enough, [mode.point], mode.prior)
    return mode
