"""Fit an open model and summarise it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Bools, Floats
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records
from ucarepy.models.cjs.identifiability import identifiability
from ucarepy.models.cjs.likelihood import CJSLikelihood
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.cjs.prediction import Coefficients, Prediction, reporters, with_formulas
from ucarepy.models.core.dispersion import Dispersion, open_dispersion
from ucarepy.models.core.estimates import Estimate, ModelFit, model_fit
from ucarepy.models.core.optimise import Optimum, descend, maximise
from ucarepy.models.core.predictor import as_seen_by, free_rates
from ucarepy.models.core.reporting import fixed_at_zero, sampled_for_nobody

_LARGE = 200_000
"""Histories times parameters."""
_FEWER_NODES = (15, 31)


@dataclass(frozen=True)
class CJSFit:
    records: Records
    model: CJSModel
    point: Floats
    summary: ModelFit
    quadrature_error: float
    """How far -2logL moves when the random effect is integrated with twice the nodes."""


def model_name(model: CJSModel) -> str:
    parts = [f"phi({model.phi.text}) p({model.p.text})"]
    if model.transients:
        parts.append(f"transients({model.tau.text})" if model.tau.formula else "transients")
    if model.trap:
        parts.append("trap" if model.trap == "additive" else "proportional trap")
    if model.heterogeneity == "normal" and model.sigma.formula:
        parts.append(f"normal({model.sigma.text})")
    elif model.heterogeneity:
        parts.append("proportional mixture" if model.heterogeneity == "proportional" else model.heterogeneity)
    return " + ".join(parts)


def fit_cjs(records: Records, model: CJSModel, c_hat: float = 1.0, near: CJSFit | None = None) -> CJSFit:
    """Fit released cohorts. `near` is a fit with the same formulas and fewer parts, to start from."""
    records = as_seen_by(records, [model.phi, model.p, *model.parts.values()], model.transients)
    starts = model.starts((near.model, near.point) if near else None)
    if model.trap == "proportional":  # A factor below 1 can only lower p: try it on each kind of animal.
        sides = [replace(model, shy=shy) for shy in (False, True)]
        tried = [descend(CJSLikelihood(records, side), starts) for side in sides]
        best = int(tried[1][1] < tried[0][1] - 1e-7)
        model, starts = sides[best], [tried[best][0]]
    likelihood = CJSLikelihood(records, model)
    optimum = _maximise(likelihood, starts)
    error = 0.0
    if "sigma" in model.parts:
        finer = CJSLikelihood(records, replace(model, nodes=2 * model.nodes - 1))
        error = abs(2 * finer(optimum.point)[0] - optimum.m2logl)
    return CJSFit(records, model, optimum.point, _summary(likelihood, optimum, c_hat), error)


def _maximise(likelihood: CJSLikelihood, starts: list[Floats]) -> Optimum:
    """A large model with a random effect is fitted with as few nodes as give the same -2logL."""
    records, model = likelihood.records, likelihood.model
    if "sigma" in model.parts and len(records) * model.size > _LARGE:
        for nodes in _FEWER_NODES:
            coarse = CJSLikelihood(records, replace(model, nodes=nodes))
            point, value = descend(coarse, starts, 1e-11)
            starts = [point]
            if abs(likelihood(point)[0] - value) < 0.005:
                optimum = maximise(coarse, starts)
                return replace(optimum, m2logl=2 * likelihood(optimum.point)[0])
    return maximise(likelihood, starts)


def _summary(likelihood: CJSLikelihood, optimum: Optimum, c_hat: float) -> ModelFit:
    records, model = likelihood.records, likelihood.model
    structure = identifiability(records, model)
    by_animal = any(each.reads("profile") for each in with_formulas(model).values())
    unsampled = None if model.unsampled is None else model.unsampled[records.profile]
    dispersion = None
    if not by_animal:
        dispersion = open_dispersion(
            records, likelihood.log_probabilities(optimum.point)[0], structure.npar, unsampled
        )
    for_nobody = sampled_for_nobody(records, unsampled)

    def estimates(target: Prediction | Coefficients) -> tuple[Estimate, ...]:
        return fixed_at_zero(structure.estimates(target.quantities, target, optimum, c_hat), for_nobody)

    rates = reporters(model, records)
    curves = {name: curve for name, rate in rates.items() if (curve := rate.curves())}
    releases_before_last = records.captures - records.lost - records.seen[:, -1]
    return model_fit(
        model_name(model),
        optimum,
        structure.npar,
        int(records.by_group(releases_before_last).sum()),
        dispersion,
        c_hat,
        by_animal,
        estimates=estimates(Prediction(model, {name: rate.estimates() for name, rate in rates.items()})),
        coefficients=estimates(Coefficients(model)),
        curves=estimates(Prediction(model, curves, with_constants=False)),
    )


def dispersion_with_dots(records: Records, unsampled: Bools) -> Dispersion:
    """Of φ(t)p(t) in each group, with p fixed at 0 on the dots."""
    by_time = free_rates(records.n_groups, records.n_occasions - 1)
    model = CJSModel(by_time, by_time, unsampled=unsampled)
    likelihood = CJSLikelihood(records, model)
    log_p = likelihood.log_probabilities(descend(likelihood, model.starts())[0])[0]
    return open_dispersion(records, log_p, identifiability(records, model).npar, unsampled[records.profile])


def unfitted_empty_occasions(records: Records, fit: CJSFit) -> list[int]:
    """Those with no recapture on which the model has p well above 0, and either nobody was caught or many
    were due.
    """
    model, counts = fit.model, occasion_counts(records)
    empty = []
    for t in np.flatnonzero(counts.recaptured.sum(axis=0)[1:] == 0).tolist():
        marked = records.take(records.first <= t)
        if model.unsampled is not None:
            marked = marked.take(~model.unsampled[marked.profile, t + 1])
        if len(marked):
            rows = model.p.rows_in(marked, np.full(len(marked), t), marked.seen[:, t])
            p = expit(model.p.logits(fit.point[model.places["p"]]))[rows]
            due = (marked.counts * p) @ (marked.last > t + 1)
            if p.max() > 0.01 and (due >= 3 or not counts.new[:, t + 1].any()):
                empty.append(t + 1)
    return empty
