"""What happens to an animal on one step, which is all that the likelihood knows of a model.

It survives with φ, or dies and is then reported with r. A survivor moves with ψ, and is caught with p.
Tables go by state before, state, next state, hidden class and step; an axis that makes no difference has
length 1. The state before matters only under memory, and its last place is for an animal just marked.
"""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Bools, Floats, Ints
from ucarepy.models.core.design.predictor import CONSTANT, Predictor, dots
from ucarepy.models.core.model import Model, Parts
from ucarepy.models.segments.steps import Positions, Steps

CERTAIN = np.ones((1, 1, 1, 1, 1))


class Term(NamedTuple):
    """How a table depends on a predictor: the rows that it reads, and its derivative in their logits.

    The derivative is that of ln φ, logit p, the multinomial logit of ψ, or r itself.
    """

    rate: str
    predictor: str
    rows: Ints
    factor: Floats = CERTAIN


@dataclass(frozen=True, eq=False)
class Chances:
    log_phi: Floats
    """Over the whole interval."""
    psi: Floats
    p: Floats
    q: Floats
    """1 - p, without its rounding."""
    r: Floats
    log_share: Floats
    """Of each hidden class among the animals marked."""
    terms: list[Term]

    @cached_property
    def phi(self) -> Floats:
        return np.exp(self.log_phi)

    @cached_property
    def dies(self) -> Floats:
        return -np.expm1(self.log_phi)


class Slopes(NamedTuple):
    """Derivatives of log probabilities in the tables, on the scales of `Term`, at some steps."""

    steps: Ints
    by_rate: dict[str, Floats]
    origin: Ints | None = None
    """If they are kept apart, the segment to which each belongs."""


@dataclass(frozen=True, eq=False)
class OpenModel(Model):
    phi: Predictor
    _: KW_ONLY
    intervals: Floats
    transients: bool = False
    tau: Predictor = CONSTANT
    memory: bool = False

    @property
    def gaps(self) -> int:
        """The classes of the time since the last capture that it tells apart."""
        return max(each.layout.axes["caught"] for each in self.predictors.values())

    @property
    def is_alive_in(self) -> Bools:
        """For each state, hidden ones too: whether an animal that reaches it counts as surviving."""
        return np.ones(1, dtype=bool)

    @property
    def is_counted_in(self) -> Bools:
        """Likewise, whether the animals in it count in mean rates."""
        return self.is_alive_in

    @property
    def least_never(self) -> float:
        """Below this, the log of the chance of never being met again goes on as a straight line."""
        return 1e-300

    @cached_property
    def dots(self) -> Predictor:
        return CONSTANT if self.unsampled is None else dots(self.unsampled[:, 1:])

    @property
    def by_interval(self) -> list[Predictor]:
        """Those by which the animals' steps can differ."""
        return [*(each for name, each in self.predictors.items() if name != "tau"), self.dots]

    @cached_property
    def usual_interval(self) -> float:
        return float(np.median(self.intervals))

    @cached_property
    def grown(self) -> "OpenModel":
        """In which new animals survive as they would in their second interval."""
        rates = {"phi", "psi", "fidelity"} & self.places.keys()
        return self.with_predictors({name: self.predictors[name].grown for name in rates})

    def per_unit(self, per_interval: float) -> float:
        """The logit of a chance per unit of time, from the chance over an interval of the usual length."""
        log_chance = np.log(per_interval) / self.usual_interval
        return float(log_chance - np.log(-np.expm1(log_chance)))

    def logits(self, name: str, steps: Positions, parts: Parts) -> Floats:
        return self.predictors[name].logits(parts[name])[steps.rows(self.predictors[name])]

    def over_interval(self, name: str, steps: Steps, parts: Parts) -> tuple[Floats, Floats]:
        """The log of a rate that is given per unit of time, and its derivative in the logit."""
        logits, lengths = self.logits(name, steps, parts).clip(max=200), self.intervals[steps.interval]
        return lengths * log_expit(logits), lengths * expit(-logits)

    def surviving(self, steps: Steps, parts: Parts) -> tuple[Floats, list[Term]]:
        """ln φ."""
        log_phi, factor = self.over_interval("phi", steps, parts)
        return log_phi, [Term("phi", "phi", steps.rows(self.phi), factor)]

    def moving(self, steps: Steps, parts: Parts) -> tuple[Floats, list[Term]]:
        """ψ."""
        return CERTAIN, []

    @abstractmethod
    def catching(self, steps: Steps, parts: Parts) -> tuple[Floats, Floats, list[Term]]:
        """p and 1 - p, were every occasion sampled."""

    def reporting(self, steps: Steps, parts: Parts) -> tuple[Floats, list[Term]]:
        """r."""
        return 0 * CERTAIN, []

    def chances(self, steps: Steps, parameters: Floats) -> Chances:
        parts = self.split(parameters)
        log_phi, of_phi = self.surviving(steps, parts)
        psi, of_psi = self.moving(steps, parts)
        p, q, of_p = self.catching(steps, parts)
        r, of_r = self.reporting(steps, parts)
        if self.unsampled is not None:
            is_dot = steps.rows(self.dots) == 1
            p, q = np.where(is_dot, 0.0, p), np.where(is_dot, 1.0, q)
        return Chances(log_phi, psi, p, q, r, self.classes(parts)[1], [*of_phi, *of_psi, *of_p, *of_r])


def at(table: Floats, steps: Ints | slice) -> Floats:
    """A table's values at some steps."""
    if table.shape[-1] == 1:
        return table
    return table[..., steps] if isinstance(steps, slice) else table.take(steps, axis=-1)
