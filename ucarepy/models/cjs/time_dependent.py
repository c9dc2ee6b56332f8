"""The model φ(t)p(t), fitted exactly to every group at once with probabilities kept in [0, 1].

The textbook estimates go through M, the marked animals alive on each occasion, and can give φ > 1.
Survival is at most 1 exactly when the running number of marked animals dead never falls, so the
constrained maximum is an isotonic regression of that number: pool neighbouring occasions that violate the
order, and solve each pool's one likelihood equation.
"""

from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Bools, Floats, divide, tally
from ucarepy.data.counts import OccasionCounts
from ucarepy.data.records import Records

_TINY = 1e-200


@dataclass(frozen=True)
class TimeDependentFit:
    """Rates by group and interval. The last φ holds the product of the last φ and p, whose p is 1."""

    phi: Floats
    p: Floats
    npar: int

    def never_seen_again(self) -> Floats:
        """χ, by group and occasion of release."""
        chi = np.ones((len(self.phi), self.phi.shape[1] + 1))
        for t in reversed(range(self.phi.shape[1])):
            chi[:, t] = 1 - self.phi[:, t] + self.phi[:, t] * (1 - self.p[:, t]) * chi[:, t + 1]
        return chi

    def log_probabilities(self, records: Records) -> Floats:
        """Of each history, given its first capture."""
        survive, seen, missed, end = (
            np.log(np.maximum(rate, _TINY))
            for rate in (self.phi, self.p, 1 - self.p, self.never_seen_again())
        )
        group = records.group
        log_p = np.where(records.lost, 0.0, end[group, records.last])
        for t in range(records.n_occasions - 1):
            step = np.where(
                records.seen[:, t + 1], (survive + seen)[:, t][group], (survive + missed)[:, t][group]
            )
            log_p += step * ((records.first <= t) & (t < records.last))
        return log_p

    def next_seen(self, group: int) -> Floats:
        """The probability that an animal released on one occasion (row) is next seen on another (column)."""
        size = self.phi.shape[1] + 1
        chance, unseen = np.zeros((size, size)), np.zeros(size)
        for t, (phi, p) in enumerate(zip(self.phi[group], self.p[group], strict=True)):
            unseen[t] = 1
            chance[:, t + 1] = unseen * phi * p
            unseen *= phi * (1 - p)
        return chance


def fit_time_dependent(counts: OccasionCounts) -> TimeDependentFit:
    released, recaptured, missed = counts.released, counts.recaptured, counts.missed
    vanishing = released - counts.seen_again
    vanished = np.cumsum(vanishing, axis=1) - vanishing
    dead = vanished.copy()
    inner = (array[:, 1:-1] for array in (vanished, vanishing, missed, counts.seen_again))
    dead[:, 1:-1] = _dead(*inner)
    uncaught = missed + vanished - dead
    alive = uncaught + recaptured
    return TimeDependentFit(
        phi=np.clip(divide(alive[:, 1:], (uncaught + released)[:, :-1]), 0, 1),
        p=divide(recaptured, alive)[:, 1:],
        npar=sum(map(_identifiable, counts.new > 0, recaptured > 0)),
    )


def _identifiable(has_new: Bools, has_recaptures: Bools) -> int:
    """One group's parameters: 2K - 3, if there are captures on every occasion.

    Each occasion with captures, after the first, has a chance of return to it, and each inner one a p. A run
    of empty occasions adds a p, estimated at 0. If the study ends in such a run, that also separates the last
    φ and p.
    """
    has_captures = has_new | has_recaptures
    active = np.flatnonzero(has_captures)
    if len(active) < 2:
        return len(active)
    gaps, ends_empty = np.diff(active) > 1, not has_captures[-1]
    return (
        2 * len(active)
        - 3
        + int(gaps[:-1].sum())
        + int(gaps[-1] or ends_empty)
        + int(ends_empty and has_new[active[-1]])
    )


def _dead(vanished: Floats, vanishing: Floats, missed: Floats, seen_again: Floats) -> Floats:
    """The marked animals dead by each inner occasion, of the `vanished` that were last seen before it."""
    shape = vanished.shape
    opens_group = (np.indices(shape)[1] == 0).ravel()
    vanished, vanishing, missed, seen_again = (a.ravel() for a in (vanished, vanishing, missed, seen_again))
    opens_pool = np.ones(len(vanished), dtype=bool)
    while True:
        pool = np.cumsum(opens_pool) - 1
        low, high = np.zeros(np.count_nonzero(opens_pool)), vanished[opens_pool]
        for _ in range(60):
            middle = (low + high) / 2
            hidden = np.maximum(vanished - middle[pool], _TINY)
            score = np.log1p((missed + seen_again) / (hidden + vanishing)) - np.log1p(missed / hidden)
            rising = tally(pool, score, len(middle)) > 0
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        dead = high[pool]
        falls = (np.diff(dead, prepend=0) < 0) & ~opens_group
        if not falls.any():
            return np.reshape(dead, shape)
        opens_pool &= ~falls
