"""Does the misfit matter? Fit one open model, or compare the models that the tests point to."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from ucarepy.data.histories import Histories, labels_of, records_of, require_single_state
from ucarepy.diagnostics.likelihood_ratio import boundary_test
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError, check_choice
from ucarepy.models.cjs.cohorts import released_cohorts
from ucarepy.models.cjs.fitting import CJSFit, fit_cjs, rate_predictor
from ucarepy.models.cjs.model import HETEROGENEITIES, TRAPS, CJSModel
from ucarepy.models.core.estimates import ModelFit, criterion, ranked
from ucarepy.models.core.variables import Covariates
from ucarepy.running import Progress

_MOST_CANDIDATE_PARAMETERS = 150
Parts = tuple[bool, str | None, str | None]
"""Transients, trap response and heterogeneity."""
_PLAIN: Parts = (False, None, None)
_CANDIDATE_PARTS: list[Parts] = [
    (True, None, None),
    (False, "additive", None),
    (True, "additive", None),
    (False, None, "mixture"),
    (False, None, "normal"),
    (True, None, "normal"),
    (False, "additive", "normal"),
]


@dataclass(frozen=True)
class Request:
    """A model, or with no formula and no part, the default comparison."""

    phi: str | None = None
    p: str | None = None
    transients: bool = False
    trap: str | None = None
    heterogeneity: str | None = None
    covariates: Covariates = field(default_factory=dict)
    c_hat: float = 1.0

    @property
    def parts(self) -> Parts:
        return self.transients, self.trap, self.heterogeneity

    @property
    def compares(self) -> bool:
        return self.phi is None and self.p is None and self.parts == _PLAIN


@dataclass(frozen=True)
class Comparison:
    histories: Histories
    request: Request
    models: tuple[ModelFit, ...]
    """Best first."""
    tests: list[Row]
    side_by_side: tuple[ModelFit, ...]
    """The best model with heterogeneity, after the same model without it; empty if there is none."""
    warnings: list[str]


class _Fitter:
    """Fits each combination of formulas and parts once, starting from the plain model."""

    def __init__(self, histories: Histories, request: Request) -> None:
        self._records, self._labels = released_cohorts(records_of(histories)), labels_of(histories)
        self._request = request
        self.fits: dict[tuple[str, str, Parts], CJSFit] = {}
        if not (self._records.last > self._records.first).any():
            raise InputError("no animal was recaptured", "Survival cannot be estimated without recaptures.")

    def fit(self, phi: str, p: str, parts: Parts = _PLAIN) -> ModelFit:
        if (phi, p, parts) not in self.fits:
            request, near = self._request, None
            if parts == _PLAIN:
                model = CJSModel(
                    rate_predictor(phi, "phi", self._records, self._labels, request.covariates),
                    rate_predictor(p, "p", self._records, self._labels, request.covariates),
                    intervals=np.array(self._labels.timing.intervals),
                )
            else:
                self.fit(phi, p)
                near = self.fits[phi, p, _PLAIN]
                model = replace(near.model, transients=parts[0], trap=parts[1], heterogeneity=parts[2])
            if model.two_classes and model.heterogeneity == "normal":
                raise InputError(
                    "`mixture` in a formula cannot go with a normal random effect", "Choose one of them."
                )
            self.fits[phi, p, parts] = fit_cjs(self._records, self._labels, model, request.c_hat, near)
        return self.fits[phi, p, parts].summary

    def tests(self, phi: str, p: str, parts: Parts) -> list[Row]:
        """Of the model's random effect and of its transients, each against the model without it."""
        transients, trap, heterogeneity = parts
        simpler: dict[str, Parts] = {"sigma": (transients, trap, None)} if heterogeneity == "normal" else {}
        if transients:
            simpler["tau"] = (False, trap, heterogeneity)
        full = self.fit(phi, p, parts)
        return [
            boundary_test(name, self.fit(phi, p, less), full, self._request.c_hat)
            for name, less in simpler.items()
        ]


def compare(histories: Histories, request: Request, progress: Progress | None = None) -> Comparison:
    _check(histories, request)
    fitter = _Fitter(histories, request)
    warnings = list(histories.origin.warnings)
    if request.compares:
        structures = _structures(histories)
        steps = len(structures) + len(_CANDIDATE_PARTS)

        def step(phi: str, p: str, parts: Parts = _PLAIN) -> float:
            score = criterion(fitter.fit(phi, p, parts))
            if progress:
                progress(len(fitter.fits), steps)
            return score

        phi, p = min(structures, key=lambda formulas: step(*formulas))
        scores = {parts: step(phi, p, parts) for parts in _CANDIDATE_PARTS}
        featured = min((parts for parts in scores if parts[2]), key=lambda parts: scores[parts])
        tests = [
            row
            for parts in [(False, None, "normal"), (True, None, None)]
            for row in fitter.tests(phi, p, parts)
        ]
        models = ranked([fit.summary for fit in fitter.fits.values()])
        if request.covariates:
            warnings.append("The default comparison does not use covariates. Name them in --phi or --p.")
    else:
        phi, p, featured = request.phi or "~1", request.p or "~1", request.parts
        tests, models = fitter.tests(phi, p, featured), ranked([fitter.fit(phi, p, featured)])
    pair = (fitter.fit(phi, p, (*featured[:2], None)), fitter.fit(phi, p, featured)) if featured[2] else ()

    warnings += models[0].warnings() + [model.warnings()[0] for model in models[1:] if not model.converged]
    if models[0]._dispersion:
        warnings += models[0]._dispersion.warnings(labels_of(histories))
    if (error := max(fit.quadrature_error for fit in fitter.fits.values())) > 0.05:
        warnings.append(
            f"σ is so large that -2logL of a model with a random effect is good only to about {error:.1g}."
        )
    return Comparison(histories, request, models, tests, pair, warnings)


def _structures(histories: Histories) -> list[tuple[str, str]]:
    """Constant and time-dependent φ and p; with groups, also a few that tell the groups apart."""
    groups, intervals = len(histories.groups), len(histories.occasions) - 1
    sizes = {
        "~1": 1,
        "~time": intervals,
        "~group": groups,
        "~group+time": groups + intervals,
        "~group*time": groups * intervals,
    }
    structures = list(product(["~1", "~time"], repeat=2))
    if groups > 1:
        structures += [
            ("~group", "~1"),
            ("~1", "~group"),
            *((formula, formula) for formula in list(sizes)[2:]),
        ]
    return [(phi, p) for phi, p in structures if sizes[phi] + sizes[p] <= _MOST_CANDIDATE_PARAMETERS]


def _check(histories: Histories, request: Request) -> None:
    require_single_state(histories, "fit")
    check_choice("trap response", request.trap, (None, *TRAPS))
    check_choice("heterogeneity", request.heterogeneity, (None, *HETEROGENEITIES))
    if not 0 < request.c_hat < 1e6:
        raise InputError(f"ĉ cannot be {request.c_hat}", "Give a positive number, usually between 1 and 3.")
