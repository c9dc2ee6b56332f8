"""The one likelihood behind every single-state open model. It sees only rates.

A history is a path of *steps*, one for each interval from the first capture to the last. On each the animal
survives, and is then missed (φ·q) or caught (φ·p). Unless it was lost, the path ends with the chance of never
being seen again:

    χ(step) = 1 - φ + φ·q·χ(next step, having been missed)

Animals share a step if they have the same rates on it and on all later ones. The log probability of a path
is a sum of entries of one table, so all histories take one sparse product, and the gradient its transpose.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ucarepy.arrays import Bools, Floats, Ints, distinct_rows, spread
from ucarepy.data.records import Records
from ucarepy.models.cjs.never_again import recursion_for
from ucarepy.models.core.design.predictor import Predictor

_MISSED, _CAUGHT, _NEVER_AGAIN = _OUTCOMES = range(3)
_TINY = 1e-300


@dataclass(frozen=True)
class Rates:
    """Log survival, capture and non-capture, each broadcastable to (step, caught last time, class).

    The second axis has missed, then caught; or length 1 where that makes no difference.
    """

    log_phi: Floats
    log_p: Floats
    log_q: Floats
    log_share: Floats
    """Of each class among the animals marked."""


class Steps:
    """The distinct steps that these records can take, from the last interval back to the first."""

    def __init__(self, records: Records, predictors: Sequence[Predictor]) -> None:
        own_kinds = [predictor.layout.kinds.of(records) for predictor in predictors]
        example, self.kind = distinct_rows(own_kinds, len(records))
        size = records.n_occasions - 1
        earliest = np.full(len(example), size)
        np.minimum.at(earliest, self.kind, records.first)
        rates = [_rate_numbers(p, size)[kind[example]] for p, kind in zip(predictors, own_kinds, strict=True)]

        # Step 0 stands for the end of the study.
        self.step_at = np.zeros((len(example), size + 1), dtype=np.int64)
        kinds, intervals, self.spans = [np.zeros(1, np.int64)], [np.full(1, size - 1)], list[slice]()
        count = 1
        for t in range(size - 1, int(earliest.min()) - 1, -1):
            present = np.flatnonzero(earliest <= t)
            futures = [self.step_at[present, t + 1], *(rate[present, t] for rate in rates)]
            kept, which = distinct_rows(futures, len(present))
            self.step_at[present, t] = count + which
            self.spans.append(slice(count, count + len(kept)))
            kinds.append(present[kept])
            intervals.append(np.full(len(kept), t))
            count += len(kept)
        kind, self.interval = np.concatenate(kinds), np.concatenate(intervals)
        self.following = self.step_at[kind, self.interval + 1]
        self._example = example[kind]
        self._records = records

    def __len__(self) -> int:
        return len(self.interval)

    def rows(self, predictor: Predictor) -> Ints:
        """The predictor's rows, by step, capture last time and class."""
        kind = predictor.layout.kinds.of(self._records)[self._example]
        return np.asarray(predictor.row_at[kind, self.interval if predictor.varies_with("interval") else 0])


def _rate_numbers(predictor: Predictor, intervals: int) -> Ints:
    """By kind and interval, a number that is the same wherever the predictor gives the same rates."""
    kinds, own_intervals = predictor.row_at.shape[:2]
    columns = list(predictor.row_at.reshape(kinds * own_intervals, -1).T)
    numbers = columns[0] if len(columns) == 1 else distinct_rows(columns, kinds * own_intervals)[1]
    return np.broadcast_to(numbers.reshape(kinds, own_intervals), (kinds, intervals))


class Paths:
    def __init__(self, records: Records, steps: Steps, remembers_capture: bool) -> None:
        self._steps, self._memories = steps, 2 if remembers_capture else 1
        first, last, seen = records.first, records.last, records.seen
        may_return = ~records.lost & (last < records.n_occasions - 1)
        lengths = last - first + may_return
        row, since_marking = spread(lengths)
        t = first[row] + since_marking
        outcome = np.where(seen[row, t + 1], _CAUGHT, _MISSED)
        outcome[t == last[row]] = _NEVER_AGAIN
        caught_last = seen[row, t] if remembers_capture else 0
        shape = (len(steps), self._memories, len(_OUTCOMES))
        entry = np.ravel_multi_index((steps.step_at[steps.kind[row], t], caught_last, outcome), shape)
        starts = np.concatenate([[0], np.cumsum(lengths)])
        self._uses = csr_matrix((np.ones(len(entry)), entry, starts), shape=(len(records), np.prod(shape)))
        self._transposed = self._uses.T
        self._recursion = recursion_for(steps.following, steps.spans)
        each = np.arange(len(steps))
        self._to_following = csr_matrix((np.ones(len(each)), (steps.following, each)), (len(each), len(each)))

    def _table(self, rates: Rates) -> tuple[Floats, Floats, Floats, Floats]:
        """The log chance of each outcome. Also that of going on unseen, χ of the next step, and χ."""
        steps, classes = self._steps, len(rates.log_share)
        table = np.empty((len(steps), self._memories, len(_OUTCOMES), classes))
        table[:, :, _MISSED] = rates.log_phi + rates.log_q
        table[:, :, _CAUGHT] = rates.log_phi + rates.log_p
        unseen = np.exp(table[:, :, _MISSED])
        dies = np.broadcast_to(-np.expm1(rates.log_phi), unseen.shape)
        chi_next = self._recursion.chi(dies[:, 0], unseen[:, 0])[steps.following]
        chi = np.maximum(dies[:, -1] + unseen[:, -1] * chi_next, _TINY)  # After a capture.
        table[:, :, _NEVER_AGAIN] = np.log(chi)[:, None]

        return table, unseen, chi_next, chi

    def by_class(self, rates: Rates) -> Floats:
        """The log probability of each history, were the animal of each class."""
        return np.asarray(self._uses @ self._table(rates)[0].reshape(-1, len(rates.log_share)))

    def log_probabilities(self, rates: Rates) -> tuple[Floats, Callable[[Floats], Rates]]:
        """Of each history, and a function from weights on the histories to the gradient of their sum."""
        (table, unseen, chi_next, chi), classes = self._table(rates), len(rates.log_share)
        # By class, then history: NumPy is slow along a short last axis.
        joint = np.ascontiguousarray((self._uses @ table.reshape(-1, classes)).T)
        joint += rates.log_share[:, None]
        peak = joint.max(axis=0)
        joint -= peak
        total = np.exp(joint, out=joint).sum(axis=0)

        def gradient(weights: Floats) -> Rates:
            posterior = joint * (weights / total)
            used = (self._transposed @ posterior.T).reshape(table.shape)
            on_chi = np.zeros_like(unseen)
            on_chi[:, -1] = used[:, -1, _NEVER_AGAIN] / chi
            passed_on = np.asarray(self._to_following @ (on_chi[:, -1] * unseen[:, -1]))
            on_chi[1:, 0] += self._recursion.gradient(passed_on, unseen[:, 0])[1:]
            on_q = used[:, :, _MISSED] + on_chi * unseen * chi_next[:, None]
            on_p = used[:, :, _CAUGHT]
            return Rates(on_q + on_p - on_chi * np.exp(rates.log_phi), on_p, on_q, posterior.sum(axis=1))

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
