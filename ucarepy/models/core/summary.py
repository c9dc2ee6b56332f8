"""From a maximum to the numbers that are reported of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, divide
from ucarepy.models.core.estimates import Estimate, ModelFit, Quantity, aicc
from ucarepy.models.core.family import Family
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.objective import jacobian
from ucarepy.models.core.random_effects import Shrinkage
from ucarepy.models.core.reporting import Reported, Reporter, fixed_at_zero
from ucarepy.models.core.study import Study
from ucarepy.models.core.uncertainty import Uncertainty


def model_fit(
    name: str, uncertainty: Uncertainty, m2logl: float, npar: float, sample_size: int, c_hat: float = 1.0
) -> ModelFit:
    """With no estimates yet. `npar` is the count for AICc."""
    return ModelFit(
        model=name,
        m2logl=m2logl,
        npar=uncertainty.structure.npar,
        aicc=aicc(m2logl, npar, sample_size),
        qaicc=aicc(m2logl / c_hat, npar, sample_size) if c_hat != 1 else None,
        c_hat=None,
        deviance=None,
        sample_size=sample_size,
        rank=uncertainty.optimum.rank,
        converged=uncertainty.optimum.converged,
        estimates=(),
    )


def summary_of(
    family: Family[Any, Any],
    study: Study,
    likelihood: Likelihood,
    uncertainty: Uncertainty,
    shrinkage: Shrinkage | None,
    c_hat: float,
) -> ModelFit:
    records, model, point = likelihood.records, likelihood.model, uncertainty.optimum.point
    m2logl, npar = (
        max(0.0, 2 * likelihood(point)[0]),
        uncertainty.structure.npar - (shrinkage.shrunk_away if shrinkage else 0),
    )
    formulas = {name: each for name, each in model.predictors.items() if each.formula}
    rates = {name: Reporter(each, records, model.more_axes(name)) for name, each in formulas.items()}
    places = {
        name: rates[name].estimates() if name in rates else None
        for name in model.places
        if name not in model.unreported
    }
    curves = {name: curve for name, rate in rates.items() if (curve := rate.curves())}
    terms = [
        Quantity(Estimate(f"{name}:{term}"), "identity") for name in formulas for term in formulas[name].terms
    ]
    coefficients = uncertainty.estimates(terms, partial(_coefficients, model), c_hat)
    summary = replace(
        model_fit(model.name, uncertainty, m2logl, npar, likelihood.sample_size, c_hat),
        estimates=(
            *family.derived(study, likelihood, uncertainty),
            *_estimates(places, likelihood, uncertainty, c_hat),
        ),
        coefficients=coefficients,
        covariance=_covariance(model, uncertainty, coefficients),
        curves=_estimates(curves, likelihood, uncertainty, c_hat),
    )
    if model.reads("profile"):  # There is then no saturated model, and MARK's deviance is -2logL itself.
        summary = replace(summary, deviance=m2logl)
    elif found := family.checks.dispersion(likelihood, point, npar):
        # Fletcher's ĉ counts the possible histories, and does not know those that fixed rates rule out.
        found = replace(found, possible=0) if model.has_certainties else found
        summary = replace(summary, c_hat=found.fletcher_c_hat, deviance=found.deviance, _dispersion=found)
    if shrinkage is None:
        return summary
    more = len(shrinkage.estimates) - shrinkage.effects
    return replace(
        summary,
        npar=summary.npar + more,
        rank=summary.rank + more,
        effective_npar=npar,
        estimates=(*summary.estimates, *shrinkage.estimates),
        _marginal_m2logl=m2logl + shrinkage.penalty,
    )


def _estimates(
    reported: Mapping[str, Reported | None], likelihood: Likelihood, uncertainty: Uncertainty, c_hat: float
) -> tuple[Estimate, ...]:
    model, records = likelihood.model, likelihood.records

    def values(parameters: Floats) -> Floats:
        parts = model.split(parameters)
        return np.concatenate(
            [model.values(name, at, parts) if at else parts[name] for name, at in reported.items()]
        )

    quantities = [each for name, at in reported.items() for each in model.quantities(name, at)]
    rows, dots = uncertainty.estimates(quantities, values, c_hat), model.dots_of(records)
    return rows if dots is None else fixed_at_zero(rows, model.unsampled_occasions(records, dots))


def _coefficients(model: Model, parameters: Floats) -> Floats:
    """Those of σ are on the log scale."""
    found = []
    for name, values in model.split(parameters).items():
        predictor = model.predictors[name]
        if predictor.formula:
            is_sigma_itself = name == "sigma" and predictor.is_saturated
            found.append(
                predictor.coefficients(np.log(np.abs(values) + 1e-12) if is_sigma_itself else values)
            )
    return np.concatenate(found)


def _covariance(model: Model, uncertainty: Uncertainty, coefficients: Sequence[Estimate]) -> Floats:
    """The Hessian's correlations, with the errors that are reported. So it allows for ĉ as they do."""
    slopes = jacobian(partial(_coefficients, model), uncertainty.optimum.point)
    covariance = slopes @ uncertainty.optimum.covariance @ slopes.T
    errors = np.array([np.nan if row.se is None else row.se for row in coefficients])
    scale = divide(errors, np.sqrt(covariance.diagonal().clip(0)), np.nan)
    return np.asarray((covariance + covariance.T) / 2 * np.outer(scale, scale))
