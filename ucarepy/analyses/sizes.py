"""The size of each cause, as a function of the parameters of a model that allows for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Floats, Ints
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import places_of
from ucarepy.models.core.model import Model


@dataclass(frozen=True)
class Sample:
    """A model, and some of the animals that it was fitted to."""

    model: Model
    records: Records
    intervals: Floats
    span: int
    """Of an effect of age."""

    def logits(self, rate: str, **changes: Ints | int) -> Callable[[Floats], Floats]:
        places = places_of(self.records)
        places |= {name: np.broadcast_to(value, len(self.records)) for name, value in changes.items()}
        matrix = self.model.predictors[rate].matrix_at(places)
        return lambda parameters: matrix @ parameters[self.model.places[rate]]

    def at_age(self, rate: str, intervals: int, when: Ints | int) -> Callable[[Floats], Floats]:
        """So many intervals after the youngest age."""
        if not self.records.is_new.any():
            intervals += 1
        return self.logits(rate, interval=when, cohort=np.maximum(when - intervals, 0), marked=0)

    def part(self, name: str, parameters: Floats) -> Floats:
        """For each animal, its logit in an optional part; 0 if the model lacks that."""
        if name not in self.model.places:
            return np.zeros(len(self.records))
        predictor = self.model.predictors[name]
        return predictor.logits(parameters[self.model.places[name]])[predictor.at_marking(self.records)]

    @property
    def oldest(self) -> int:
        """The age, in intervals, at which the effect is complete or the study ends."""
        return min(self.span, len(self.intervals) - 1 - int(self.records.first.min()))


Size = Callable[[Sample], Callable[[Floats], Floats]]
"""It gives a value for each animal."""


def spread_of_capture(sample: Sample) -> Callable[[Floats], Floats]:
    """The standard deviation of logit p among animals."""
    if "gap" in sample.model.places:
        return lambda at: np.abs(sample.part("gap", at)) / (2 * np.cosh(sample.part("pi", at) / 2))
    is_itself = sample.model.predictors["sigma"].is_saturated
    return lambda at: np.abs(sample.part("sigma", at)) if is_itself else np.exp(sample.part("sigma", at))


def shift_after_capture(sample: Sample) -> Callable[[Floats], Floats]:
    when = np.minimum(sample.records.first, sample.records.n_occasions - 2)
    caught, missed = (sample.logits("p", caught=each, interval=when) for each in (1, 0))
    return lambda at: caught(at) - missed(at) + sample.part("trap", at)


def shift_of_going_back(sample: Sample) -> Callable[[Floats], Floats]:
    return partial(sample.part, "memory")


def loss_after_marking(sample: Sample) -> Callable[[Floats], Floats]:
    """1 - first survival / later survival, over the interval after each animal's marking."""
    when = np.maximum(sample.records.first, 1)
    first, later = (sample.at_age("phi", age, when) for age in (0, 1))

    def loss(at: Floats) -> Floats:
        stays = expit(-sample.part("tau", at)) if "tau" in sample.model.places else 1.0
        return np.asarray(1 - stays * (expit(first(at)) / expit(later(at))) ** sample.intervals[when])

    return loss


def rise_in_capture(sample: Sample) -> Callable[[Floats], Floats]:
    youngest, oldest = (sample.at_age("p", age, len(sample.intervals) - 1) for age in (0, sample.oldest))
    return lambda at: oldest(at) - youngest(at)


def slope_of_survival(sample: Sample) -> Callable[[Floats], Floats]:
    second, oldest = (sample.at_age("phi", age, len(sample.intervals) - 1) for age in (1, sample.oldest))
    return lambda at: (oldest(at) - second(at)) / max(sample.oldest - 1, 1)
