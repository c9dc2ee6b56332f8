"""The one likelihood behind every open model.

A history is a path through three statuses: just marked, caught last time, missed last time. Survival and
capture may depend on group, status, interval and latent class. The log probability of a path is a sum of
entries of one small table, so all histories take one sparse product, and the gradient takes its transpose.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ucarepy.arrays import Bools, Floats, spread
from ucarepy.data.records import Records

NEW, CAUGHT, MISSED = range(3)
_END = 3
_TINY = 1e-300


@dataclass(frozen=True)
class Rates:
    """Log survival, capture and non-capture, each broadcastable to (group, status, interval, class)."""

    log_phi: Floats
    log_p: Floats
    log_q: Floats
    log_share: Floats
    """Of each class among the animals marked."""


class Paths:
    def __init__(self, records: Records, by_group: bool) -> None:
        self.n_groups = records.n_groups if by_group else 1
        self.n_intervals = size = records.n_occasions - 1
        first, last, seen = records.first, records.last, records.seen
        lengths = last - first + (~records.lost & (last < size))
        row, step = spread(lengths)
        t = first[row] + step
        status = np.where(step == 0, NEW, np.where(seen[row, t], CAUGHT, MISSED))
        kind = np.where(t == last[row], 2 * _END + status, 2 * status + seen[row, t + 1])
        cell = (records.group[row] * 8 * by_group + kind) * size + t
        starts = np.concatenate([[0], np.cumsum(lengths)])
        self._steps = csr_matrix(
            (np.ones(len(cell)), cell, starts), shape=(len(records), self.n_groups * 8 * size)
        )
        self._transposed = self._steps.T

    def log_probabilities(self, rates: Rates) -> tuple[Floats, Callable[[Floats], Rates]]:
        """Of each history, and a function from weights on the histories to the gradient of their sum."""
        size, classes = self.n_intervals, len(rates.log_share)
        table = np.empty((self.n_groups, 4, 2, size, classes))
        table[:, :_END, 0] = rates.log_phi + rates.log_q
        table[:, :_END, 1] = rates.log_phi + rates.log_p
        unseen = np.exp(table[:, :_END, 0])
        dies = np.broadcast_to(-np.expm1(rates.log_phi), unseen.shape)
        stays_unseen = np.ones((self.n_groups, 1, size, classes))  # χ of an animal missed at t + 1
        for t in range(size - 1, 0, -1):
            stays_unseen[:, 0, t - 1] = dies[:, MISSED, t] + unseen[:, MISSED, t] * stays_unseen[:, 0, t]
        chi = np.maximum((dies + unseen * stays_unseen)[:, :MISSED], _TINY)
        table[:, _END] = np.log(chi)

        joint = self._steps @ table.reshape(-1, classes) + rates.log_share
        peak = joint.max(axis=1)
        joint = np.exp(joint - peak[:, None])
        total = joint.sum(axis=1)

        def gradient(weights: Floats) -> Rates:
            posterior = joint * (weights / total)[:, None]
            used = (self._transposed @ posterior).reshape(table.shape)
            on_chi = np.zeros_like(unseen)
            on_chi[:, :MISSED] = used[:, _END] / chi
            inflow = (on_chi * unseen).sum(axis=1)
            for t in range(size - 1):
                on_chi[:, MISSED, t + 1] = inflow[:, t] + on_chi[:, MISSED, t] * unseen[:, MISSED, t]
            on_q = used[:, :_END, 0] + on_chi * unseen * stays_unseen
            on_p = used[:, :_END, 1]
            return Rates(on_q + on_p - on_chi * np.exp(rates.log_phi), on_p, on_q, posterior.sum(axis=0))

        return peak + np.log(total), gradient


def allow_leaving(
    log_probability: Floats, seen_again: Bools, stays: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """Let an animal leave for good just after marking, as transients and emigrants do.

    Returns the new log probabilities, and their derivatives in the old ones and in log(`stays`).
    """
    resident = stays * np.exp(log_probability)
    vanishes = np.maximum(1 - stays + resident, _TINY)
    return (
        np.where(seen_again, np.log(np.maximum(stays, _TINY)) + log_probability, np.log(vanishes)),
        np.where(seen_again, 1.0, resident / vanishes),
        np.where(seen_again, 1.0, (resident - stays) / vanishes),
    )
