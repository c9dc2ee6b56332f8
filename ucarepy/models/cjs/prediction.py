"""The survival, capture and other quantities that an open model reports, as functions of its parameters."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats
from ucarepy.data.records import Records
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.core.estimates import Estimate, Quantity
from ucarepy.models.core.predictor import Predictor
from ucarepy.models.core.reporting import Reported, Reporter

_LINKS = {"trap": "identity", "sigma": "size"}


def with_formulas(model: CJSModel) -> dict[str, Predictor]:
    return {
        name: each for name, each in ({"phi": model.phi, "p": model.p} | model.parts).items() if each.formula
    }


def reporters(model: CJSModel, records: Records) -> dict[str, Reporter]:
    by_parts = {
        "caught": model.trap is not None,
        "mixture": model.heterogeneity in ("mixture", "proportional"),
    }
    axes_of_p = [axis for axis, is_used in by_parts.items() if is_used]
    return {
        name: Reporter(each, records, axes_of_p if name == "p" else ())
        for name, each in with_formulas(model).items()
    }


class Prediction:
    """Calling it gives every quantity on its link scale. Under a random effect, p is the median animal's."""

    def __init__(
        self, model: CJSModel, reported: Mapping[str, Reported], with_constants: bool = True
    ) -> None:
        self._model, self._reported = model, reported
        self._names = [
            name for name in model.places if name in reported or (with_constants and name != "gap")
        ]
        links = _LINKS | ({"beta": "inverse logit"} if model.shy else {})
        self.quantities = [
            Quantity(label, links.get(name, "logit"))
            for name in self._names
            for label in (reported[name].labels if name in reported else [Estimate(name)])
        ]

    def __call__(self, parameters: Floats) -> Floats:
        return np.concatenate([self._values(name, parameters) for name in self._names])

    def _values(self, name: str, parameters: Floats) -> Floats:
        model = self._model
        values = parameters[model.places[name]]
        if name not in self._reported:
            return values
        logit, places = self._reported[name].matrix @ values, self._reported[name].places
        if name == "sigma" and not model.sigma.is_saturated:
            return np.exp(np.minimum(logit, 5))
        if name != "p":
            return logit
        logit, log_scale = model.capture(
            logit, places["caught"], places["mixture"], model.split(parameters)[2]
        )
        logit = np.clip(logit, -200, 200)
        return np.asarray(
            log_expit(logit) + log_scale - np.log(expit(-logit) - expit(logit) * np.expm1(log_scale))
        )


class Coefficients:
    """Likewise for the terms of the formulas. Those of σ are on the log scale."""

    def __init__(self, model: CJSModel) -> None:
        self._model, self._predictors = model, with_formulas(model)
        terms = [f"{name}:{term}" for name, each in self._predictors.items() for term in each.terms]
        self.quantities = [Quantity(Estimate(term), "identity") for term in terms]

    def __call__(self, parameters: Floats) -> Floats:
        parts = []
        for name, predictor in self._predictors.items():
            values = parameters[self._model.places[name]]
            if name == "sigma" and predictor.is_saturated:
                values = np.log(np.abs(values) + 1e-12)
            parts.append(predictor.coefficients(values))
        return np.concatenate(parts)
