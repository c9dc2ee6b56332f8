"""The size of each cause, as a function of the parameters of a model that allows for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Floats, Ints
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import places_of
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.model import Model

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Sample:
    """A model, the pieces of it that one form adds, and some of the animals that it was fitted to."""

    model: Model
    pieces: Sequence[tuple[str, Predictor, slice]]
    records: Records
    intervals: Floats
    """In the unit of the model's survival."""
    unit: float
    """The length of that in the study's own unit."""
    span: int

    def has(self, rate: str) -> bool:
        return any(name == rate for name, _, _ in self.pieces)

    def effect(self, rate: str, **changes: Ints | int) -> Function:
        """What the form adds to each animal's logit, at its marking or at another place."""
        places, count = places_of(self.records), len(self.records)
        places |= {name: np.broadcast_to(value, count) for name, value in changes.items()}
        matrix = np.zeros((count, self.model.size))
        for _, predictor, place in (each for each in self.pieces if each[0] == rate):
            matrix[:, place] = predictor.matrix_at(places) if predictor.formula else 1
        return lambda parameters: matrix @ parameters

    def at_age(self, rate: str, intervals: int) -> Function:
        """So many intervals after the youngest age, in the last interval of live capture."""
        when, since = self.records.n_occasions - 2, intervals + (not self.records.is_new.any())
        return self.effect(rate, interval=when, cohort=max(when - since, 0), marked=0)

    def at_marking(self, rate: str) -> Function:
        """Each animal's whole logit."""
        predictor = self.model.predictors[rate]
        rows = predictor.at_marking(self.records)
        return lambda parameters: predictor.logits(parameters[self.model.places[rate]])[rows]

    @property
    def oldest(self) -> int:
        """The age, in intervals, at which the effect is complete or the study ends."""
        return max(1, min(self.span, self.records.n_occasions - 2 - int(self.records.first.min())))


Size = Callable[[Sample], Function]
"""It gives a value for each animal."""


def _difference(one: Function, other: Function, over: float = 1) -> Function:
    return lambda at: (one(at) - other(at)) / over


def spread_of_capture(sample: Sample) -> Function:
    """The standard deviation of logit p among animals."""
    sigma, gap, share = map(sample.effect, ("sigma", "gap", "pi"))
    if sample.has("sigma"):
        return lambda at: np.exp(sigma(at))
    if sample.has("gap"):
        return lambda at: np.abs(gap(at)) / (2 * np.cosh(share(at) / 2))
    return _spread(sample, "p")


def spread_of_survival(sample: Sample) -> Function:
    return _spread(sample, "phi")


def _spread(sample: Sample, rate: str) -> Function:
    """The standard deviation among animals of what a column adds to a logit."""
    counts, known = sample.records.counts, sample.effect(rate)
    return lambda at: np.full(len(counts), np.cov(known(at), aweights=counts, ddof=0) ** 0.5)


def shift_after_capture(sample: Sample) -> Function:
    return _difference(sample.effect("p", caught=1), sample.effect("p", caught=0))


def shift_within_period(sample: Sample) -> Function:
    return sample.effect("p", c=1)


def shift_of_going_back(sample: Sample) -> Function:
    return sample.effect("memory")


def loss_after_marking(sample: Sample) -> Function:
    """1 - first survival / later survival, over the interval after each animal's marking."""
    rates = [rate for rate in ("phi", "fidelity") if sample.has(rate)]
    logits, tau = [(sample.at_marking(rate), sample.effect(rate)) for rate in rates], sample.effect("tau")

    def loss(at: Floats) -> Floats:
        kept = np.prod([expit(first(at)) / expit(first(at) - own(at)) for first, own in logits], axis=0)
        stays = expit(-tau(at)) if sample.has("tau") else 1.0
        return np.asarray(1 - stays * kept ** sample.intervals[sample.records.first])

    return loss


def rise_in_capture(sample: Sample) -> Function:
    return _difference(sample.at_age("p", sample.oldest), sample.at_age("p", 0))


def slope_of_survival(sample: Sample) -> Function:
    return _difference(
        sample.at_age("phi", sample.oldest), sample.at_age("phi", 1), max(sample.oldest - 1, 1)
    )


def rise_in_survival(sample: Sample) -> Function:
    return _difference(sample.at_age("phi", sample.oldest), sample.at_age("phi", 0))


def gap_in_recovery(sample: Sample) -> Function:
    return _difference(sample.at_age("r", 0), sample.at_age("r", 1))


def share_leaving(sample: Sample) -> Function:
    """1 - F, per unit of time."""
    fidelity = sample.effect("fidelity")
    return lambda at: np.asarray(1 - expit(fidelity(at)) ** (1 / sample.unit))


def share_leaving_for_a_time(sample: Sample) -> Function:
    """γ″, averaged over the intervals but the last, in which it is hard to tell from death."""
    leave, places = sample.model.predictors["leave"], places_of(sample.records)
    rows = [
        leave.rows(places | {"interval": 0 * places["interval"] + t})
        for t in range(len(sample.intervals) - 1)
    ]
    return lambda at: np.asarray(
        expit(leave.logits(at[sample.model.places["leave"]]))[np.array(rows)].mean(axis=0)
    )
