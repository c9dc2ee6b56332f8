"""Fit an open model and summarise it."""

from dataclasses import dataclass, replace

from ucarepy.arrays import Floats
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.models.cjs.identifiability import identifiability
from ucarepy.models.cjs.likelihood import CJSLikelihood
from ucarepy.models.cjs.model import CJSModel, axes_of
from ucarepy.models.cjs.prediction import Coefficients, Prediction
from ucarepy.models.core.dispersion import open_dispersion
from ucarepy.models.core.estimates import ModelFit, model_fit
from ucarepy.models.core.formulas import predictor
from ucarepy.models.core.optimise import descend, maximise
from ucarepy.models.core.predictor import Predictor
from ucarepy.models.core.variables import Covariates, variables_of


@dataclass(frozen=True)
class CJSFit:
    model: CJSModel
    point: Floats
    summary: ModelFit
    quadrature_error: float
    """How far -2logL moves when the random effect is integrated with twice the nodes."""


def model_name(model: CJSModel) -> str:
    parts = [f"phi({model.phi.formula}) p({model.p.formula})"]
    if model.transients:
        parts.append("transients")
    if model.trap:
        parts.append("trap" if model.trap == "additive" else "proportional trap")
    if model.heterogeneity:
        parts.append("proportional mixture" if model.heterogeneity == "proportional" else model.heterogeneity)
    return " + ".join(parts)


def fit_cjs(
    records: Records, labels: Labels, model: CJSModel, c_hat: float = 1.0, near: CJSFit | None = None
) -> CJSFit:
    """Fit released cohorts. `near` is a fit with the same formulas and fewer parts, to start from."""
    starts = model.starts((near.model, near.point) if near else None)
    if model.trap == "proportional":  # A factor below 1 can only lower p: try it on each kind of animal.
        sides = [replace(model, shy=shy) for shy in (False, True)]
        tried = [descend(CJSLikelihood(records, side), starts) for side in sides]
        best = int(tried[1][1] < tried[0][1] - 1e-7)
        model, starts = sides[best], [tried[best][0]]
    likelihood = CJSLikelihood(records, model)
    optimum = maximise(likelihood, starts)
    structure = identifiability(records, model)
    before_last = records.captures - records.lost - records.seen[:, -1]
    summary = model_fit(
        model_name(model),
        optimum,
        structure.npar,
        int(records.by_group(before_last).sum()),
        open_dispersion(records, likelihood.log_probabilities(optimum.point)[0], structure.npar),
        c_hat,
        estimates=structure.estimates(Prediction(model, labels), optimum, c_hat),
        coefficients=structure.estimates(Coefficients(model), optimum, c_hat) if model.phi.terms else (),
    )
    finer = (
        CJSLikelihood(records, replace(model, nodes=2 * model.nodes - 1))
        if "sigma" in model.parts
        else likelihood
    )
    return CJSFit(model, optimum.point, summary, abs(2 * finer(optimum.point)[0] - optimum.m2logl))


def rate_predictor(
    formula: str, rate: str, records: Records, labels: Labels, covariates: Covariates
) -> Predictor:
    return predictor(formula, variables_of(rate, labels, covariates), records, axes_of(records))
