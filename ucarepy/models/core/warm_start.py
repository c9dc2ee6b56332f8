"""Start a fit from that of a neighbouring model."""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats, divide, tally
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import Kinds
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.model import Model

_REACH = 4.0
"""In logits from the first guess. A rate that started on its boundary would stay there."""
_LEAST_SIGMA = 0.4
"""Nor would σ leave 0."""


def warm_start(model: Model, records: Records, near: Model, point: Floats) -> Floats:
    """The same rates, as nearly as this model can give them. A part that is new starts at its first guess."""
    known, parts = near.split(point), model.split(model.first_guess())
    for name in known.keys() & parts.keys():
        old, new = near.predictors[name], model.predictors[name]
        if name == "sigma" and old.is_saturated != new.is_saturated:
            continue
        guess = new.logits(parts[name])
        logits = old.logits(known[name]) if old is new else _mean_by_row(new, old, known[name], records)
        logits = np.where(np.isnan(logits), guess, logits.clip(guess - _REACH, guess + _REACH))
        if name == "sigma" and new.is_saturated:
            logits = np.maximum(np.abs(logits), _LEAST_SIGMA)
        is_same = old is new and np.array_equal(logits, old.logits(known[name]))
        parts[name] = known[name] if is_same else new.nearest(logits)
    return np.concatenate(list(parts.values()))


def _mean_by_row(new: Predictor, old: Predictor, parameters: Floats, records: Records) -> Floats:
    """Of the old logits, over the places that each row of the new predictor stands for."""
    axes = {name: max(length, old.layout.axes.get(name, 1)) for name, length in new.layout.axes.items()}
    kinds = Kinds.among(records, {*new.layout.kinds.traits, *old.layout.kinds.traits})
    places = replace(new.layout, kinds=kinds, axes={**old.layout.axes, **axes}).places()
    rows, logits = new.rows(places), old.logits(parameters)[old.rows(places)]
    return divide(tally(rows, logits, new.n_rows), tally(rows, np.ones(len(rows)), new.n_rows), np.nan)
