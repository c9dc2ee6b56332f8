"""A group has N animals that are ever present. A share b enters before each occasion, and then survives
with φ and is caught with p, marked or not.

The b are a multinomial logit against the share that is there on the first occasion.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, softmax

from ucarepy.arrays import Floats, Ints
from ucarepy.data.records import Records
from ucarepy.models.core.design.fixes import check_total
from ucarepy.models.core.design.predictor import Predictor, free_rates
from ucarepy.models.core.model import Model

_STARTS = ((0.7, -0.5, -1.0), (0.5, 0.5, 0.5), (0.85, -1.5, -2.0), (0.6, -1.5, 1.0))
"""Survival, and the logits of capture and entry. An entry that reaches 0 stays there, so one is not enough.
"""


class Rates(NamedTuple):
    """By group, and then by occasion or interval."""

    phi: Floats
    """Over the whole interval."""
    p: Floats
    b: Floats
    unmarked: Floats
    """ψ: the chance of being present and not caught before."""
    never_again: Floats
    """χ: of not being seen after a release."""

    @property
    def ever_caught(self) -> Floats:
        return np.asarray((self.unmarked * self.p).sum(axis=1))


@dataclass(frozen=True, eq=False)
class POPANModel(Model):
    phi: Predictor
    p: Predictor
    pent: Predictor
    intervals: Floats
    groups: int
    unreported = ("pent", "unseen")

    def __post_init__(self) -> None:
        check_total("pent", np.nansum(self.fixed_entry, axis=1))

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        """The last is the log of the number never caught, in each group."""
        return {"phi": self.phi, "p": self.p, "pent": self.pent, "unseen": free_rates(self.groups)}

    @property
    def name(self) -> str:
        return f"phi({self.phi.text}) p({self.p.text}) pent({self.pent.text})"

    @cached_property
    def rows(self) -> dict[str, Ints]:
        """Of each rate's design data, by group and time."""
        steps = {"phi": len(self.intervals), "p": len(self.intervals) + 1, "pent": len(self.intervals)}
        return {
            name: np.broadcast_to(self.predictors[name].row_at[:, :, 0, 0], (self.groups, size))
            for name, size in steps.items()
        }

    def logits(self, name: str, parameters: Floats) -> Floats:
        return self.predictors[name].logits(parameters[self.places[name]])[self.rows[name]]

    @cached_property
    def fixed_entry(self) -> Floats:
        """The b that are fixed, and NaN for the others."""
        return np.column_stack([np.full(self.groups, np.nan), self.pent.fixed_in(self.rows["pent"])])

    def free_shares(self, parameters: Floats) -> Floats:
        """Of the animals that the fixed b leave over."""
        logits = np.column_stack([np.zeros(self.groups), self.logits("pent", parameters).clip(-99, 99)])
        return np.asarray(softmax(np.where(np.isnan(self.fixed_entry), logits, -np.inf), axis=1))

    def rates(self, parameters: Floats) -> Rates:
        phi = np.exp(np.maximum(self.intervals * log_expit(self.logits("phi", parameters)), -200))
        p = expit(np.clip(self.logits("p", parameters), -30, 30))
        b = np.nan_to_num(self.fixed_entry)
        b = b + (1 - b.sum(axis=1, keepdims=True)) * self.free_shares(parameters)
        unmarked, never_again = b.copy(), np.ones_like(b)
        for t in range(len(self.intervals)):
            unmarked[:, t + 1] += unmarked[:, t] * (1 - p[:, t]) * phi[:, t]
        for t in reversed(range(len(self.intervals))):
            never_again[:, t] = 1 - phi[:, t] + phi[:, t] * (1 - p[:, t + 1]) * never_again[:, t + 1]
        return Rates(phi, p, b, unmarked, never_again)

    def first_guess(self) -> Floats:
        return self.start(np.full(self.groups, 100.0))

    def starts(self, records: Records, near: Floats | None = None) -> list[Floats]:
        return [self.start(records.by_group(), *each) for each in _STARTS]

    def start(
        self, caught: Floats, survival: float = 0.7, capture: float = -0.5, entry: float = -1.0
    ) -> Floats:
        """`survival` is over an interval of the usual length, and the other two are logits."""
        log_phi = np.log(survival) / np.median(self.intervals)
        phi = self.phi.everywhere(float(log_phi - np.log(-np.expm1(log_phi))))
        return np.concatenate(
            [phi, self.p.everywhere(capture), self.pent.everywhere(entry), np.log(caught) - capture - 0.5]
        )
