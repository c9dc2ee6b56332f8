"""Counts for studies with dead recoveries.

What follows a release is a *fate*. With K occasions, fates 1 to K - 1 are a recapture on that occasion, fate
K is
never being encountered again, and K + 1 + t is being found dead in interval t.
"""

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints, divide, spread, tally
from ucarepy.data.ages import OLDEST
from ucarepy.data.records import Records


def releases(records: Records, intervals: int) -> tuple[Ints, Ints, Ints]:
    """Each release that an interval follows: its record, its occasion and its fate."""
    assert records.dead is not None
    row, t = np.nonzero(records.seen)
    is_last, never = t == records.last[row], records.n_occasions
    fate = np.where(is_last, never + 1 + records.dead[row], np.roll(t, -1))
    kept = (t < intervals) & ~(is_last & records.lost[row])
    return row[kept], t[kept], fate[kept]


def fate_array(records: Records, intervals: int, new: bool | None = None) -> Ints:
    """The m-array with deaths: by group, release and fate. With `new`, of first releases or the others."""
    row, t, fate = releases(records, intervals)
    shape = (records.n_groups, records.n_occasions, records.n_occasions + 1 + intervals)
    is_counted: Bools | bool = True if new is None else (t == records.first[row]) == new
    cell = np.ravel_multi_index((records.group[row], t, fate), shape)
    return tally(cell, records.counts[row] * is_counted, int(np.prod(shape))).astype(np.int64).reshape(shape)


def deaths_due_last(records: Records) -> float:
    """The recoveries to expect in the last interval, at the earlier rates by time since marking."""
    assert records.dead is not None
    size, found = records.n_occasions, records.dead >= 0
    marked = tally(records.first, records.counts * records.released, size)
    by_age = tally((records.dead - records.first)[found], records.counts[found], size)[:-1]
    return float(marked[:0:-1] @ divide(by_age, marked[:-1].cumsum()[::-1]))


def deaths_by_age(records: Records) -> Floats:
    """Of the animals that a later encounter shows alive: by group, interval, age, and whether found dead in
    it.
    """
    assert records.dead is not None
    row, age = spread(np.maximum(records.last, records.dead + 1) - records.first)
    t, shape = records.first[row] + age, (records.n_groups, records.n_occasions, OLDEST + 1, 2)
    cell = np.ravel_multi_index(
        (records.group[row], t, np.minimum(age, OLDEST), t == records.dead[row]), shape
    )
    return tally(cell, records.counts[row], int(np.prod(shape))).reshape(shape)
