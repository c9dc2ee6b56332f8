"""Cut histories into segments.

Given an animal's hidden class, what follows a capture does not depend on what went before. So its history
falls apart into independent *segments*, each from a release to the next capture, to being found dead, or to
never being met again. Under memory the state before matters too, so a history is cut only where that is
known: after two captures in a row.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints
from ucarepy.data.records import Records

TINY = 1e-300
NEVER, FOUND = 0, 1
"""How a segment ends. `FOUND` plus a state's code is a capture in that state."""


@dataclass(frozen=True)
class Segments:
    row: Ints
    """Of the records, in order."""
    release: Ints
    length: Ints
    """The intervals that pass before the one in which it ends; for `NEVER`, up to the last capture."""
    ending: Ints

    @classmethod
    @lru_cache(maxsize=1)  # One model after another is fitted to the same records.
    def of(cls, records: Records, intervals: int, memory: bool) -> "Segments":
        row, t = np.nonzero(records.seen)
        last = records.last[row]
        is_over = (t == last) & (records.lost[row] | (t >= intervals))
        if memory:
            is_cut = (t == records.first[row]) | records.seen[row, t - 1] | is_over
            row, t, last, is_over = row[is_cut], t[is_cut], last[is_cut], is_over[is_cut]
        goes_on, following = np.append(row[1:] == row[:-1], False), np.append(t[1:], 0)
        dead = -1 if records.dead is None else records.dead[row]
        end = np.where(goes_on, following - 1, np.maximum(last, dead))
        ending = np.where(goes_on, records.codes[row, following].astype(np.int64) + FOUND, dead >= 0)
        return cls(row[~is_over], t[~is_over], (end - t)[~is_over], ending[~is_over])


def allow_leaving(log_probability: Floats, seen_again: Bools, stays: Floats) -> tuple[Floats, Floats, Floats]:
    """Let an animal leave for good just after marking, as transients and emigrants do.

    Returns the new log probabilities, and their derivatives in the old ones and in log(`stays`).
    """
    new, gone = log_probability + np.log(np.maximum(stays, TINY)), np.flatnonzero(~seen_again)
    resident = stays[gone] * np.exp(log_probability[..., gone])
    vanishes = np.maximum(1 - stays[gone] + resident, TINY)
    on_old, on_stays = np.ones((2, *new.shape))
    new[..., gone], on_old[..., gone] = np.log(vanishes), resident / vanishes
    on_stays[..., gone] = (resident - stays[gone]) / vanishes
    return new, on_old, on_stays
