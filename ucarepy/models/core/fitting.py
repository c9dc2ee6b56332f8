"""Fit the models of any family, and summarise them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.histories import Histories
from ucarepy.models.core.estimates import Estimate, ModelFit, Quantity, model_fit
from ucarepy.models.core.family import Family, Fit
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.reporting import Reported, Reporter, fixed_at_zero
from ucarepy.models.core.request import Request
from ucarepy.models.core.uncertainty import Uncertainty


class Fitter:
    """Fits each model of one study once."""

    def __init__(self, family: Family[Any, Any], histories: Histories, request: Request) -> None:
        self.family, self.study = family, family.study(histories, request)
        self.fits: dict[Request, Fit] = {}

    def fit(self, request: Request, near: Request | None = None) -> Fit:
        """`near` is a simpler model that may serve as a start."""
        if request not in self.fits:
            family, model = self.family, self.family.model(self.study, request)
            simpler = family.simpler(request, near)
            start = self.fit(simpler) if simpler else None
            likelihood, optimum = family.maximise(model.merging(self.study.records), model, start)
            uncertainty = Uncertainty(likelihood, optimum, Identifiability.at(*family.probe(likelihood)))
            summary = self.summary(likelihood, uncertainty, request.c_hat)
            self.fits[request] = Fit(family, likelihood.records, likelihood.model, uncertainty, summary)
        return self.fits[request]

    def summary(self, likelihood: Likelihood, uncertainty: Uncertainty, c_hat: float) -> ModelFit:
        family, records, model = self.family, likelihood.records, likelihood.model
        optimum, structure, by_animal = uncertainty.optimum, uncertainty.structure, model.reads("profile")
        formulas = {name: each for name, each in model.predictors.items() if each.formula}
        rates = {
            name: Reporter(each, records, family.more_axes(model, name)) for name, each in formulas.items()
        }
        dots = model.dots_of(records)

        def estimates(reported: Mapping[str, Reported | None]) -> tuple[Estimate, ...]:
            def values(parameters: Floats) -> Floats:
                parts = model.split(parameters)
                return np.concatenate(
                    [
                        family.values(model, name, at, parts) if at else parts[name]
                        for name, at in reported.items()
                    ]
                )

            quantities = [
                each for name, at in reported.items() for each in family.quantities(model, name, at)
            ]
            rows = uncertainty.estimates(quantities, values, c_hat)
            return rows if dots is None else fixed_at_zero(rows, family.unsampled_occasions(records, dots))

        places = {
            name: rates[name].estimates() if name in rates else None
            for name in model.places
            if name not in family.unreported
        }
        terms = [f"{name}:{term}" for name, each in formulas.items() for term in each.terms]
        return model_fit(
            model.name,
            optimum,
            structure.npar,
            family.sample_size(likelihood),
            None if by_animal else family.dispersion(likelihood, optimum.point, structure.npar),
            c_hat,
            by_animal,
            estimates=(*family.derived(self.study, likelihood, uncertainty), *estimates(places)),
            coefficients=uncertainty.estimates(
                [Quantity(Estimate(term), "identity") for term in terms],
                partial(_coefficients, model),
                c_hat,
            ),
            curves=estimates({name: curve for name, rate in rates.items() if (curve := rate.curves())}),
        )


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
