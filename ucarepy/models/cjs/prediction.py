"""The survival, capture and other quantities that an open model reports."""

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats
from ucarepy.data.labels import Labels
from ucarepy.models.cjs.model import OpenModel
from ucarepy.models.core.estimates import Estimate, Quantity

_PART_LINKS = {
    "tau": "logit",
    "trap": "identity",
    "beta": "logit",
    "pi": "logit",
    "alpha": "logit",
    "sigma": "size",
}


class Prediction:
    """Calling it gives every quantity on its link scale. Under a random effect, p is the median animal's."""

    def __init__(self, model: OpenModel, labels: Labels) -> None:
        self._model = model
        by_new = model.p.index.shape[1] > 1
        self._statuses = {
            "phi": {0: "new", 1: "later"} if model.phi.index.shape[1] > 1 else {0: None},
            "p": ({0: "new"} if by_new else {})
            | ({1: "caught", 2: "missed"} if model.trap else {1: "later"} if by_new else {0: None}),
        }
        self.quantities: list[Quantity] = []
        for name, logits in self._logits(np.zeros(model.size)).items():
            statuses = list(self._statuses[name].values())
            for g, s, t, c in np.ndindex(logits.shape):
                occasion = t + (name == "p") if logits.shape[2] > 1 else None
                label = Estimate(
                    name,
                    group=labels.groups[g] if logits.shape[0] > 1 else None,
                    occasion=None if occasion is None else occasion + 1,
                    occasion_label=None if occasion is None else labels.occasions[occasion],
                    status=statuses[s],
                    mixture=c + 1 if logits.shape[3] > 1 else None,
                )
                self.quantities.append(Quantity(label))
        links = _PART_LINKS | ({"beta": "inverse logit"} if model.shy else {})
        self.quantities += [Quantity(Estimate(name), links[name]) for name in model.parts if name in links]

    def _logits(self, parameters: Floats) -> dict[str, Floats]:
        phi, p, parts = self._model.split(parameters)
        logit, log_scale = self._model.capture(p, parts, np.zeros(1))
        scaled = log_expit(logit) + log_scale - np.log(expit(-logit) - expit(logit) * np.expm1(log_scale))
        logits = {"phi": self._model.phi.logits(phi), "p": scaled}
        return {name: values[:, list(self._statuses[name])] for name, values in logits.items()}

    def __call__(self, parameters: Floats) -> Floats:
        parts = [value for name, value in self._model.split(parameters)[2].items() if name in _PART_LINKS]
        return np.concatenate([*(logits.ravel() for logits in self._logits(parameters).values()), parts])


class Coefficients:
    """Likewise for the terms of the two formulas."""

    def __init__(self, model: OpenModel) -> None:
        self._model = model
        terms = [f"phi:{term}" for term in model.phi.terms] + [f"p:{term}" for term in model.p.terms]
        self.quantities = [Quantity(Estimate(term), "identity") for term in terms]

    def __call__(self, parameters: Floats) -> Floats:
        pairs = zip((self._model.phi, self._model.p), self._model.split(parameters)[:2], strict=True)
        return np.concatenate(
            [[], *(rate.to_terms @ values for rate, values in pairs if rate.to_terms is not None)]
        )
