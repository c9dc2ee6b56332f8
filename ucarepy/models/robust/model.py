"""Between periods an animal survives with φ, wherever it is. One that was present is then away with γ″, which
is called leave, and one that was away stays away with γ′. If present, it is caught on each visit with p, and
so at least once with

    p* = 1 - Π(1 - p of an animal not yet caught in the period)

Under random absences γ′ = γ″. Both are per interval, whatever its length. The optional parts of p are those
of the CJS model, so a hidden class lasts for life, and a trap effect follows a capture in the period before.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Bools, Floats, divide
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.core.design.design_data import Kinds, Layout
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.model import Parts
from ucarepy.models.segments.model import Term
from ucarepy.models.segments.steps import Positions, Steps

_HERE = np.array([1.0, 0.0])[:, None, None]
"""Of the two states, here and away."""
_FIRST_ABSENCE, _FIRST_MISS = -1.0, 0.3
"""The guesses of logit γ, and of 1 - p*."""


class Visits(NamedTuple):
    """Capture by visit, an idle axis, capture earlier in the period, class and position."""

    p: Floats
    q: Floats
    terms: list[Term]

    @property
    def log_missed(self) -> Floats:
        """ln(1 - p*), without the axes before the class."""
        p, q = self.p[:, 0, 0], self.q[:, 0, 0]
        return np.asarray(np.where(p < 0.5, np.log1p(-np.minimum(p, 0.5)), np.log(q)).sum(axis=0))

    @property
    def caught(self) -> Floats:
        """p*."""
        return np.asarray(-np.expm1(self.log_missed))


@dataclass(frozen=True, eq=False, kw_only=True)
class RobustModel(CJSModel):
    is_visit: Bools
    """By period and visit."""
    unsampled_visits: Bools | None = None
    """The dots, by profile, period and visit."""
    leave: Predictor | None = None
    stay_away: Predictor | None = None

    @cached_property
    def is_sampled(self) -> Bools:
        """By profile, if there are dots, and by period and visit."""
        return (
            self.is_visit[None] if self.unsampled_visits is None else self.is_visit & ~self.unsampled_visits
        )

    @cached_property
    def sampled(self) -> Predictor:
        """The same as a predictor, whose row is 1 where an animal could be caught."""
        profiles, periods, visits = self.is_sampled.shape
        kinds = Kinds.of_groups(1) if self.unsampled_visits is None else Kinds.of_profiles(profiles)
        layout = Layout(kinds, {"interval": periods, "caught": 1, "mixture": 1, "visit": visits, "c": 1})
        return Predictor(layout, self.is_sampled.astype(np.int64).reshape(layout.shape), 2)

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        absences = {"leave": self.leave, "stay_away": self.stay_away}
        rates = {name: each for name, each in absences.items() if each is not None}
        return {"phi": self.phi, "p": self.p} | rates | self.parts

    @property
    def name(self) -> str:
        if self.leave is None:
            return f"{super().name} + no absences"
        if self.stay_away is None:
            return f"{super().name} + random absences({self.leave.text})"
        return f"{super().name} + leave({self.leave.text}) stay_away({self.stay_away.text})"

    @property
    def is_alive_in(self) -> Bools:
        return np.ones(1 if self.leave is None else 2, dtype=bool)

    @property
    def by_interval(self) -> list[Predictor]:
        """An interval has the capture of the period that ends it."""
        return [
            replace(each, row_at=each.row_at[:, 1:])
            if each.varies_with("interval") and "visit" in each.layout.axes
            else each
            for each in [*super().by_interval, self.sampled]
        ]

    def first_guess(self) -> Floats:
        parts = self.split(super().first_guess())
        parts["p"] = self.p.everywhere(float(logit(1 - _FIRST_MISS ** (1 / self.is_visit.shape[1]))))
        for name in parts.keys() & {"leave", "stay_away"}:
            parts[name] = self.predictors[name].everywhere(_FIRST_ABSENCE)
        return np.concatenate(list(parts.values()))

    def coarse(self, occasions: int) -> "RobustModel":
        return super().coarse(occasions * self.is_visit.shape[1])

    def moving(self, steps: Steps, parts: Parts) -> tuple[Floats, list[Term]]:
        if self.leave is None:
            return super().moving(steps, parts)
        names = ("leave", "leave" if self.stay_away is None else "stay_away")
        states = (_HERE[..., None], 1 - _HERE[..., None])
        logits = sum(
            state * self.logits(name, steps, parts).clip(-200, 200)
            for name, state in zip(names, states, strict=True)
        )
        terms = [
            Term("psi", name, steps.rows(self.predictors[name]), (state * (1 - _HERE))[None])
            for name, state in zip(names, states, strict=True)
        ]
        return expit(logits * (1 - 2 * _HERE)), terms

    def visiting(self, periods: Positions, parts: Parts) -> Visits:
        """For animals that are present."""
        p, q, terms = super().catching(periods, parts)
        is_sampled = periods.rows(self.sampled) == 1
        p, q = np.where(is_sampled, p, 0.0), np.where(is_sampled, q, 1.0)
        terms = [
            each._replace(rows=each.rows.swapaxes(0, 1), factor=each.factor.swapaxes(0, 1)) for each in terms
        ]
        return Visits(p.swapaxes(0, 1), q.swapaxes(0, 1), terms)

    def catching(self, steps: Positions, parts: Parts) -> tuple[Floats, Floats, list[Term]]:
        """In the whole period. The slope of logit p* in the logit of a visit's p is p/p*."""
        visits = self.visiting(steps.at_their_ends, parts)
        log_missed, here = visits.log_missed, _HERE[None, None, : len(self.is_alive_in)]
        caught = -np.expm1(log_missed)
        slope = divide(visits.p[:, :, :1], caught)
        terms = [
            each._replace(rows=each.rows[:, :, :1], factor=each.factor[:, :, :1] * slope)
            for each in visits.terms
        ]
        return here * caught, here * np.exp(log_missed) + (1 - here), terms
