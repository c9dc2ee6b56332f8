"""The count arrays from which every contingency table and m-array is cut."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Bools, Codes, Floats, Ints, divide, tally
from ucarepy.data.records import Records

FEWEST_IN_TERMINAL = 10
"""With fewer releases, a state from which nobody returned may only be rare."""


@dataclass(frozen=True)
class OccasionCounts:
    """Animals by group and occasion. For the Cormack-Jolly-Seber model these are sufficient."""

    new: Floats
    recaptured: Floats
    new_lost: Floats
    recaptured_lost: Floats
    seen_again: Floats
    """Released on this occasion and seen on a later one."""

    @property
    def released(self) -> Floats:
        return self.new + self.recaptured - self.new_lost - self.recaptured_lost

    @property
    def removal(self) -> Floats:
        """The share of recaptured animals that were not released."""
        return divide(self.recaptured_lost, self.recaptured)

    @property
    def missed(self) -> Floats:
        """Seen before and after this occasion, but not on it."""
        return np.cumsum(self.seen_again - self.recaptured, axis=1) - self.seen_again


def occasion_counts(records: Records) -> OccasionCounts:
    caught = records.caught()
    new = records.by_occasion(records.first)
    once = records.first == records.last
    return OccasionCounts(
        new=new,
        recaptured=caught - new,
        new_lost=records.by_occasion(records.last, records.lost & once),
        recaptured_lost=records.by_occasion(records.last, records.lost & ~once),
        seen_again=caught - records.by_occasion(records.last),
    )


def _releases(records: Records) -> Iterator[tuple[int, Ints, Ints]]:
    """From the last occasion back: the rows released on it, and their next occasion (K for never)."""
    never = records.n_occasions
    following = np.full(len(records), never)
    removed_at = np.where(records.lost, records.last, -1)
    for t in reversed(range(never)):
        caught = np.flatnonzero(records.seen[:, t])
        rows = caught[removed_at[caught] != t]
        yield t, rows, following[rows]
        following[caught] = t


def release_counts(records: Records) -> Ints:
    """Releases by group, occasion, status (marked before, new) and next occasion seen (K for never)."""
    size, groups = records.n_occasions, records.n_groups
    counts = np.zeros((groups, size, 2, size + 1), dtype=np.int64)
    for t, rows, following in _releases(records):
        cell = (records.group[rows] * 2 + (records.first[rows] == t)) * (size + 1) + following
        counts[:, t] = tally(cell, records.counts[rows], groups * 2 * (size + 1)).reshape(groups, 2, -1)
    return counts


def m_array(records: Records) -> Ints:
    """Releases by group, occasion and next occasion seen (K for never), whatever the state."""
    return np.asarray(release_counts(records).sum(axis=2))


def state_releases(records: Records, n_states: int) -> Iterator[tuple[int, Ints]]:
    """For each occasion from the last back, its releases by state, previous state and next encounter.

    Previous state 0 is a new animal. Next encounters run by occasion, then by state within the occasion,
    over all K occasions; one more column is "never". Groups are not told apart.
    """
    size = records.n_occasions
    width = size * n_states + 1
    previous: Codes = np.zeros_like(records.codes)
    for t in range(1, size):
        previous[:, t] = np.where(records.seen[:, t - 1], records.codes[:, t - 1], previous[:, t - 1])
    for t, rows, following in _releases(records):
        next_state = records.codes[rows, np.minimum(following, size - 1)].astype(np.int64) - 1
        column = np.where(following < size, following * n_states + next_state, width - 1)
        row = (records.codes[rows, t].astype(np.int64) - 1) * (n_states + 1) + previous[rows, t]
        counts = tally(row * width + column, records.counts[rows], n_states * (n_states + 1) * width)
        yield t, counts.astype(np.int64).reshape(n_states, n_states + 1, width)


def terminal_states(records: Records, n_states: int) -> Bools:
    """Those from which no animal is ever seen again, such as death."""
    before_last = records.codes[np.arange(records.n_occasions) < records.last[:, None]]
    return np.asarray(np.bincount(before_last, minlength=n_states + 1)[1:] == 0)


def removal_by_state(records: Records, n_states: int) -> Floats:
    """By group, occasion and state: the share of recaptured animals that were not released."""
    shape = (records.n_groups, records.n_occasions, n_states)
    if not records.lost.any():
        return np.zeros(shape)
    row, t = np.nonzero(records.seen & (np.arange(records.n_occasions) > records.first[:, None]))
    cell = np.ravel_multi_index((records.group[row], t, records.codes[row, t] - 1), shape)
    is_removed = records.lost[row] & (records.last[row] == t)
    removed, recaptured = (
        tally(cell, records.counts[row] * each, math.prod(shape)) for each in (is_removed, 1)
    )
    return divide(removed, recaptured).reshape(shape)


def releases_by_state(records: Records, n_states: int) -> Floats:
    """Before the last occasion. An animal lost on capture is not released."""
    t = np.arange(records.n_occasions - 1)
    released = records.codes[:, :-1] * ~(records.lost[:, None] & (t == records.last[:, None]))
    return np.array([records.by_group((released == s + 1).sum(axis=1)).sum() for s in range(n_states)])


def successive_states(records: Records) -> tuple[Ints, Ints, Ints]:
    """For each recapture: its row, the state at the capture before, and the state now."""
    row, occasion = np.nonzero(records.codes)
    state, is_recapture = records.codes[row, occasion].astype(np.int64) - 1, np.diff(row) == 0
    return row[1:][is_recapture], state[:-1][is_recapture], state[1:][is_recapture]


def moves_seen(records: Records, n_states: int) -> Floats:
    """Recaptures by the state at the capture before, and the state now."""
    row, before, now = successive_states(records)
    return tally(before * n_states + now, records.counts[row], n_states**2).reshape(n_states, n_states)


def state_m_array(records: Records, n_states: int) -> Floats:
    """Releases by group, then occasion and state, then next occasion and state.

    The last column is "never".
    """
    size = records.n_occasions * n_states
    counts = np.zeros((records.n_groups, records.n_occasions, n_states, size + 1))
    for g, group in enumerate(records.batches()):
        for t, releases in state_releases(group, n_states):
            counts[g, t] = releases.sum(axis=1)
    return counts.reshape(records.n_groups, size, size + 1)
