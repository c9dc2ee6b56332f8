"""The survival, capture and other quantities that an open model reports."""

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Floats, Ints, distinct_rows
from ucarepy.data.labels import Labels
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.core.design_data import Layout, Places
from ucarepy.models.core.estimates import Estimate, Quantity
from ucarepy.models.core.predictor import Predictor

_STATUSES = ("new", "later", "caught", "missed")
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

    def __init__(self, model: CJSModel, labels: Labels) -> None:
        self._model = model
        by_parts = {
            "caught": model.trap is not None,
            "mixture": model.heterogeneity in ("mixture", "proportional"),
        }
        phi_places, phi_labels = _reported("phi", model.phi, [], labels)
        self._p_places, p_labels = _reported(
            "p", model.p, [axis for axis, used in by_parts.items() if used], labels
        )
        self._phi_rows, self._p_rows = model.phi.rows(phi_places), model.p.rows(self._p_places)
        links = _PART_LINKS | ({"beta": "inverse logit"} if model.shy else {})
        self.quantities = [Quantity(label) for label in phi_labels + p_labels]
        self.quantities += [Quantity(Estimate(name), links[name]) for name in model.parts if name in links]

    def __call__(self, parameters: Floats) -> Floats:
        model, places = self._model, self._p_places
        phi, p, parts = model.split(parameters)
        logit, log_scale = model.capture(
            model.p.logits(p)[self._p_rows], places["caught"], places["mixture"], parts
        )
        logit = np.clip(logit, -200, 200)
        logit_p = log_expit(logit) + log_scale - np.log(expit(-logit) - expit(logit) * np.expm1(log_scale))
        others = [value for name, value in parts.items() if name in _PART_LINKS]
        return np.concatenate([model.phi.logits(phi)[self._phi_rows], logit_p, others])


def _reported(
    rate: str, predictor: Predictor, more_axes: list[str], labels: Labels
) -> tuple[Places, list[Estimate]]:
    """One place for each estimate that the labels tell apart, and those labels."""
    axes = dict(predictor.layout.axes) | dict.fromkeys(more_axes, 2)
    places = Layout(predictor.layout.kinds, axes).places()
    shown = {"group": places["group"]} if "group" in predictor.shown_by and len(labels.groups) > 1 else {}
    if "status" in predictor.shown_by or axes["caught"] > 1:
        shown["status"] = _status(places, "status" in predictor.shown_by, axes["caught"] > 1)
    if "occasion" in predictor.shown_by and axes["interval"] > 1:
        shown["occasion"] = places["interval"] + (2 if rate == "p" else 1)
    if axes["mixture"] > 1:
        shown["mixture"] = places["mixture"] + 1
    # Among places with one label, take one after a capture: an animal just marked has no other.
    order = np.argsort(-places["caught"], kind="stable")
    kept = order[distinct_rows([values[order] for values in shown.values()], len(order))[0]]
    estimates = [_label(rate, {name: int(values[i]) for name, values in shown.items()}, labels) for i in kept]
    return {name: values[kept] for name, values in places.items()}, estimates


def _status(places: Places, by_new: bool, by_capture: bool) -> Ints:
    """Positions in `_STATUSES`."""
    status = np.full(len(places["caught"]), _STATUSES.index("later"))
    if by_capture:
        status = np.where(places["caught"], _STATUSES.index("caught"), _STATUSES.index("missed"))
    if by_new:
        status[places["interval"] == places["cohort"]] = _STATUSES.index("new")
    return status


def _label(rate: str, place: dict[str, int], labels: Labels) -> Estimate:
    occasion = place.get("occasion")
    return Estimate(
        rate,
        group=labels.groups[place["group"]] if "group" in place else None,
        occasion=occasion,
        occasion_label=labels.occasions[occasion - 1] if occasion else None,
        status=_STATUSES[place["status"]] if "status" in place else None,
        mixture=place.get("mixture"),
    )


class Coefficients:
    """Likewise for the terms of the two formulas."""

    def __init__(self, model: CJSModel) -> None:
        self._model = model
        terms = [f"phi:{term}" for term in model.phi.terms] + [f"p:{term}" for term in model.p.terms]
        self.quantities = [Quantity(Estimate(term), "identity") for term in terms]

    def __call__(self, parameters: Floats) -> Floats:
        pairs = zip((self._model.phi, self._model.p), self._model.split(parameters)[:2], strict=True)
        return np.concatenate(
            [[], *(rate.to_terms @ values for rate, values in pairs if rate.to_terms is not None)]
        )
